#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include <lobatto/io/formats/mesh_scanner.hpp>
#include <lobatto/io/read_mesh.hpp>

#include "mesh/samples.hpp"
#include "support/mutation.hpp"
#include "support/refusal.hpp"

namespace lobatto {
namespace {

const std::filesystem::path folder = LOBATTO_TEST_FOLDER "/io/meshes";

/// Each rank has its own folder, with a name that would upset a shell.
class ReadMesh : public ::testing::Test {
 protected:
  ReadMesh() { create_directories(scratch_); }
  ~ReadMesh() override { remove_all(scratch_); }

  std::filesystem::path written(const std::string& name, const std::string& bytes) const {
    std::ofstream(scratch_ / name, std::ios::binary) << bytes;
    return scratch_ / name;
  }

 private:
  std::filesystem::path scratch_ = ::testing::TempDir() + "it's $a (b); " + std::to_string(getpid());
};

TEST_F(ReadMesh, CurvedCellsOfEveryShapeFillTheirVolume) {
  EXPECT_NEAR(testing::measure(read_mesh(folder / "hybrid-4.1-binary.msh")), 3, 1e-12);
  EXPECT_NEAR(testing::measure(read_mesh(folder / "assembly.inp")), 4, 1e-12);
}

TEST_F(ReadMesh, GmshMeshesAScript) {
  const auto script = written("-block.geo", detail::load_file(folder / "hybrid.geo"));
  EXPECT_NEAR(testing::measure(read_mesh(script)), 3, 1e-12);
  EXPECT_TRUE(test::is_refused([&] { read_mesh(written("wrong.geo", "Point(1) = {0, 0;")); }, "syntax error"));
}

TEST_F(ReadMesh, ByteOrderMarksAndUtf16AreUnderstood) {
  const std::string text = detail::load_file(folder / "hybrid.mesh");
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide += {c, '\0'};
  EXPECT_EQ(detail::load_file(written("wide", wide)), text);
  EXPECT_EQ(detail::load_file(written("marked", "\xEF\xBB\xBF" + text)), text);
}

TEST_F(ReadMesh, EveryRankLearnsOfAFault) {
  EXPECT_TRUE(test::is_refused([] { read_mesh("nowhere.msh"); }, "nowhere.msh"));
  EXPECT_TRUE(test::is_refused([] { read_mesh(folder); }, "folder"));
  EXPECT_TRUE(test::is_refused([&] { read_mesh(written("a.inp", "*include, input=a.inp")); }, "include itself"));
  const std::string shell = "*node\n1\n2, 1\n3, 0, 1, 1\n*element, type=S3\n1, 1, 2, 3";
  EXPECT_TRUE(test::is_refused([&] { read_mesh(written("shell.inp", shell)); }, "surface in space"));
}

TEST_F(ReadMesh, MutatedFilesGiveAMeshOrARefusal) {
  const std::vector samples{detail::load_file(folder / "hybrid-2.2.msh"), detail::load_file(folder / "hybrid.mesh"),
                            detail::load_file(folder / "hybrid.inp")};
  test::fuzz(samples, {"0", "1", "2", "3", "7", "9", "-1", "0.5", "1e-300", "1e49"}, 200, [&](const std::string& text) {
    EXPECT_GT(read_mesh(written("mutant", text), MPI_COMM_SELF).cell_count(), 0);
  });
}

}  // namespace
}  // namespace lobatto
