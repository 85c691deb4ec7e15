// benchmark_distance FINE.h5 OTHER.h5...
// Prints the relative distance in the H1 norm of each checkpoint's field from the first, on whose cells it integrates.
// The meshes may differ.
#include <fmt/format.h>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/parallel/runtime.hpp>

using namespace lobatto;

namespace {

double distance(const Field& fine, const Field& other) {
  const Mesh& mesh = fine.mesh();
  double gap = 0, size = 0;
  MappedPoints mapped;
  FieldSamples own;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const Quadrature& rule = quadrature(mesh.cell_shape(cell), 2 * fine.space().cell_degree(cell) + 4);
    mesh.map(cell, rule, mapped);
    fine.sample(cell, rule.points, own);
    for (int q = 0; q < rule.size(); ++q) {
      const double weight = rule.weights[q] * std::abs(determinant(mapped.jacobians[q]));
      const FieldSamples theirs = other.sample(mapped.positions[q]);
      gap += weight * (std::pow(own.values[q] - theirs.values[0], 2) +
                       std::pow(norm(own.gradients[q] - theirs.gradients[0]), 2));
      size += weight * (std::pow(own.values[q], 2) + std::pow(norm(own.gradients[q]), 2));
    }
  }
  return std::sqrt(gap / size);
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  if (argc < 3) return 2;
  const Field fine = load_checkpoint(argv[1], MPI_COMM_SELF).field;
  for (int i = 2; i < argc; ++i) fmt::print("{:.4e}\n", distance(fine, load_checkpoint(argv[i], MPI_COMM_SELF).field));
}
