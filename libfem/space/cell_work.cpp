#include <lobatto/space/cell_work.hpp>

#include <lobatto/element/mode_sets.hpp>

namespace lobatto::detail {

double step_microseconds(Shape shape, bool matrix_free, double unknowns, bool affine) {
  const double m = unknowns;
  const bool factorises = shape == Shape::quadrilateral || shape == Shape::hexahedron;
  const double when_affine = matrix_free ? 100 + 1.4 * m : 30 + m * (1.1 + m * (0.025 + 6e-5 * m));
  return affine ? when_affine : 1.8 * when_affine + (factorises ? 0 : 8e-4 * m * m * m);
}

std::vector<double> cell_work(const Space& space, int components, bool matrix_free) {
  const Mesh& mesh = space.mesh();
  std::vector<double> work;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    int modes = 0;
    for (const Index entity : mesh.cell_entities(cell))
      modes += mode_count(mesh.entity_shape(entity), shifted(mesh.entity_shape(entity), space.mode_sets()[entity], 2,
                                                             space.options().polynomials));
    work.push_back(step_microseconds(mesh.cell_shape(cell), matrix_free, modes * components, mesh.is_affine(cell)));
  }
  return work;
}

}  // namespace lobatto::detail
