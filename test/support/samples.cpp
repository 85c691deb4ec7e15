#include <support/samples.hpp>

#include <algorithm>
#include <numeric>
#include <random>

namespace lobatto::samples {

Mesh box(Shape shape, int n, MPI_Comm comm) {
  return box_mesh({shape, std::vector<GlobalId>(reference_cell(shape).dimension, n)}, comm);
}

MeshData scrambled_box(Shape shape, int n, unsigned seed, double shift) {
  const Mesh mesh = box(shape, n, MPI_COMM_SELF);
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> offset(-shift / n, shift / n);
  std::vector<Index> number(mesh.first_entity(1));
  std::iota(number.begin(), number.end(), 0);
  std::ranges::shuffle(number, random);

  MeshData data;
  data.points.resize(number.size());
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    Point& x = data.points[number[v]] = mesh.position(v);
    if (std::all_of(x.entries, x.entries + mesh.dimension(), [](double t) { return t > 1e-9 && t < 1 - 1e-9; }))
      for (int k = 0; k < mesh.dimension(); ++k) x[k] += offset(random);
  }
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    MeshData::Piece& piece = data.pieces.emplace_back(MeshData::Piece{mesh.cell_shape(cell)});
    for (const Index v : mesh.cell_entities(cell).first(reference_cell(piece.shape).vertex_count()))
      piece.nodes.push_back(number[v]);
  }
  return data;
}

double noise(const Point& x, unsigned seed) {
  std::seed_seq sequence{std::lround(9973 * x[0]), std::lround(9973 * x[1]), std::lround(9973 * x[2]), long{seed}};
  std::array<std::uint32_t, 1> bits{};
  sequence.generate(bits.begin(), bits.end());
  return std::ldexp(bits[0], -32);
}

Space random_space(const Mesh& mesh, int low, int high, unsigned seed, const SpaceOptions& options) {
  std::vector<int> degrees;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    Point sum;
    for (const Index v : mesh.entity_vertices(entity)) sum += mesh.position(v);
    degrees.push_back(low + static_cast<int>((high - low + 1) * std::pow(noise(sum, seed), 3)));
  }
  return {mesh, degrees, options};
}

Space random_sets(const Mesh& mesh, int high, unsigned seed, const SpaceOptions& options) {
  std::vector<ModeSet> sets;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    Point sum;
    for (const Index v : mesh.entity_vertices(entity)) sum += mesh.position(v);
    const auto draw = [&](unsigned k) { return 1 + static_cast<int>(high * std::sqrt(noise(sum, 4 * seed + k))); };
    ModeSet& set =
        sets.emplace_back(mode_set(mesh.entity_shape(entity), {draw(0), draw(1), draw(2)}, Polynomials::tensor));
    if (options.polynomials == Polynomials::trunk)
      set.total = std::min(set.total, static_cast<std::uint8_t>(2 * draw(3)));
  }
  return Space::from_entity_modes(mesh, sets, options);
}

Problem poisson(const Formula& solution) {
  Formula laplacian;
  for (int axis = 0; axis < 3; ++axis) laplacian = laplacian + solution.derivative(axis).derivative(axis);
  Problem problem;
  problem.domain(
      [](auto x, auto, auto grad_u) {
        return Terms{grad_u, x.coefficient(0)};
      },
      {.coefficients = {laplacian}, .linear = true, .constant_tangent = true});
  problem.prescribe("*", solution);
  return problem;
}

}  // namespace lobatto::samples
