#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <random>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/space/interpolate.hpp>

#include "support/refusal.hpp"
#include "support/samples.hpp"
#include "support/scratch.hpp"

namespace lobatto {
namespace {

namespace fs = std::filesystem;
using test::is_refused;

bool is_first_rank() { return detail::rank(MPI_COMM_WORLD) == 0; }

Field wave(const Space& space) {
  return interpolate(space, {Formula::parse("sin(3*x + y)*exp(z)"), Formula::parse("x*y - 2")});
}

/// A slit quarter of a ring, exactly curved and refined in one corner.
Mesh intricate_mesh(MPI_Comm comm) {
  MeshData data;
  for (int j = 0; j < 3; ++j)
    for (int i = 0; i < 3; ++i) data.points.push_back((1 + 0.5 * i) * Point{std::cos(0.75 * j), std::sin(0.75 * j)});
  for (const Index v : {0, 1, 3, 4}) data.pieces.push_back({Shape::quadrilateral, {v, v + 1, v + 4, v + 3}});
  data.groups = {{"outer", 0, 1}, {"slit", 0, 1}};
  data.pieces.insert(data.pieces.end(),
                     {{Shape::line, {2, 5}, {0}}, {Shape::line, {5, 8}, {0}}, {Shape::line, {3, 4}, {1}}});
  const Formula circle = Formula::parse("x^2 + y^2 - 4");
  const Mesh mesh = refine(Mesh(data, comm).with_surfaces({{"outer", circle}}).with_crack("slit"), 2);
  return refine(mesh, [&](Index cell) { return detail::vertex_mean(mesh, mesh.entity_of(cell))[0] > 1.4; });
}

/// A sum that changes with any value of the field at the centre of any cell, and with that cell's position and id.
double fingerprint(const Field& field) {
  const Mesh& mesh = field.mesh();
  double sum = 0;
  FieldSamples samples;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Point xi = 0.9 * reference_cell(mesh.cell_shape(cell)).centre();
    field.sample(cell, {&xi, 1}, samples);
    mesh.map(cell, {&xi, 1}, mapped);
    sum += std::sin(static_cast<double>(mesh.cell_id(cell) % 1000)) *
           (samples.values.front() + samples.gradients.back()[0] + mapped.positions[0][1]);
  }
  return detail::sum(mesh.comm(), sum);
}

void expect_same(const Field& a, const Field& b) {
  EXPECT_EQ(a.mesh().global_cell_count(), b.mesh().global_cell_count());
  EXPECT_EQ(a.space().global_mode_count(), b.space().global_mode_count());
  EXPECT_NEAR(fingerprint(a), fingerprint(b), 1e-11);
}

TEST(Checkpoint, KeepsAFieldOnEveryShape) {
  const test::Scratch folder;
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 1, 0.2));
    const Field field = wave(samples::random_space(mesh, 1, 4, 2, {Family::orthogonal, Polynomials::tensor}));
    save_checkpoint(folder / "u.h5", field, "a note");
    for (const MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
      const Checkpoint loaded = load_checkpoint(folder / "u.h5", comm);
      EXPECT_EQ(loaded.text, "a note");
      expect_same(loaded.field, field);
    }
  }
}

TEST(Checkpoint, KeepsDegreesByDirection) {
  const test::Scratch folder;
  for (const Shape shape : samples::shapes) {
    const Field field = wave(samples::random_sets(Mesh(samples::scrambled_box(shape, 2, 1, 0.2)), 5, 2));
    save_checkpoint(folder / "u.h5", field);
    for (const MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF})
      expect_same(load_checkpoint(folder / "u.h5", comm).field, field);
  }
}

TEST(Checkpoint, KeepsSlitsSurfacesGroupsAndTheHistoryOfRefinement) {
  const test::Scratch folder;
  const Mesh mesh = intricate_mesh(MPI_COMM_SELF);
  const Field field = wave(samples::random_space(mesh, 1, 4, 3));
  if (is_first_rank()) save_checkpoint(folder / "u.h5", field);
  MPI_Barrier(MPI_COMM_WORLD);
  const Field loaded = load_checkpoint(folder / "u.h5").field;
  expect_same(loaded, field);
  EXPECT_NO_THROW(loaded.mesh().select("slit", 1));

  save_mesh(folder / "mesh.h5", loaded.mesh());
  const auto refined = [](const Mesh& coarse) { return wave(Space(refine(coarse, [](Index) { return true; }), 1)); };
  expect_same(refined(load_mesh(folder / "mesh.h5")), refined(mesh));
  EXPECT_TRUE(is_refused([&] { load_checkpoint(folder / "mesh.h5"); }, "no field"));
}

// The file holds the interpolant of its text on intricate_mesh(), with degrees from 3 to 5. Never write it again.
TEST(Checkpoint, OfVersion1IsStillRead) {
  const Checkpoint old = load_checkpoint(fs::path(LOBATTO_TEST_FOLDER) / "io/version-1.h5");
  EXPECT_EQ(old.text, "x^3 - x*y^2 + y");
  const Formula exact = Formula::parse(old.text);
  EXPECT_NEAR(old.field({1.1, 0.7}), exact({1.1, 0.7}), 1e-12);
  EXPECT_EQ(old.field.mesh().global_cell_count(), 117);
  EXPECT_NEAR(fingerprint(old.field), -4.3896953472175, 1e-11);
}

TEST(Checkpoint, IsRefusedIfCutShortOrAltered) {
  const test::Scratch folder;
  save_checkpoint(folder / "u.h5", wave(Space(samples::box(Shape::triangle, 3), 2)));
  std::ifstream in(folder / "u.h5", std::ios::binary);
  const std::string whole(std::istreambuf_iterator<char>(in), {});
  const auto load = [&](const std::string& bytes) {
    if (is_first_rank()) std::ofstream(folder / "bad.h5", std::ios::binary) << bytes;
    MPI_Barrier(MPI_COMM_WORLD);
    load_checkpoint(folder / "bad.h5");
  };
  std::mt19937 random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const std::size_t place = random() % whole.size();
    EXPECT_TRUE(is_refused([&] { load(whole.substr(0, place)); }, "damaged")) << place;
    std::string altered = whole;
    altered[place] = static_cast<char>(altered[place] ^ 1 << random() % 8);
    EXPECT_TRUE(is_refused([&] { load(altered); }, "damaged")) << place;
  }
  EXPECT_TRUE(is_refused([&] { load_checkpoint(folder / "none.h5"); }, "No such file"));
}

TEST(Checkpoint, SurvivesAFailedWrite) {
  const test::Scratch folder;
  const Mesh mesh = samples::box(Shape::quadrilateral, 8);
  const Field small = wave(Space(mesh, 1)), large = wave(Space(mesh, 8));
  save_checkpoint(folder / "u.h5", small);
  EXPECT_TRUE(is_refused([&] { save_checkpoint(folder / "absent/u.h5", large); }, "cannot write"));

  // A limit on the size of files acts as a full disk.
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit tight{file_size(folder / "u.h5"), limit.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  const auto refusal = is_refused([&] { save_checkpoint(folder / "u.h5", large); }, "cannot write");
  setrlimit(RLIMIT_FSIZE, &limit);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(refusal);
  expect_same(load_checkpoint(folder / "u.h5").field, small);
  EXPECT_FALSE(exists(folder / "u.h5.part"));
}

TEST(Checkpoint, SurvivesAKillWhileItIsWritten) {
  if (detail::rank_count(MPI_COMM_WORLD) > 1) GTEST_SKIP() << "only a single rank can fork";
  const test::Scratch folder;
  const Field field = wave(Space(samples::box(Shape::quadrilateral, 8), 6));
  save_checkpoint(folder / "u.h5", field);
  std::mt19937 random(2);
  for (int trial = 0; trial < 20; ++trial) {
    const pid_t writer = fork();
    ASSERT_GE(writer, 0);
    if (writer == 0)
      while (true) save_checkpoint(folder / "u.h5", field);
    usleep(random() % 20000);
    kill(writer, SIGKILL);
    waitpid(writer, nullptr, 0);
    expect_same(load_checkpoint(folder / "u.h5").field, field);
  }
}

}  // namespace
}  // namespace lobatto
