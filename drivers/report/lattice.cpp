#include "report/lattice.hpp"

#include <algorithm>

namespace lobatto::driver {
namespace {

Point collapsed(Shape shape, Point x) {
  if (shape == Shape::triangle || shape == Shape::prism || shape == Shape::tetrahedron) x[0] *= 1 - x[1];
  if (shape == Shape::tetrahedron || shape == Shape::pyramid) x = {x[0] * (1 - x[2]), x[1] * (1 - x[2]), x[2]};
  return x;
}

}  // namespace

int steps_across(const Mesh& mesh, Index cell, int entity, double fineness, int most) {
  const std::span<const Index> entities = mesh.cell_entities(cell);
  const std::vector<int>& vertices = reference_cell(mesh.cell_shape(cell)).entities[entity].vertices;
  double size = 0;
  for (const int vertex : vertices)
    size = std::max(size, norm(mesh.position(entities[vertex]) - mesh.position(entities[vertices[0]])));
  return static_cast<int>(std::clamp(size / mesh.diameter() * fineness + 0.5, 1.0, 1.0 * most));
}

std::vector<Point> lattice(Shape cell, int entity, int steps) {
  const ReferenceCell& reference = reference_cell(cell);
  const ReferenceEntity& part = reference.entities[entity];
  const auto last = [&](int axis) { return axis < part.dimension ? steps : 0; };
  std::vector<Point> points;
  for (int k = 0; k <= last(2); ++k)
    for (int j = 0; j <= last(1); ++j)
      for (int i = 0; i <= last(0); ++i)
        points.push_back(reference.embed(entity, collapsed(part.shape, Point{1.0 * i, 1.0 * j, 1.0 * k} / steps)));
  return points;
}

Point normal_of(Shape cell, int entity, const Matrix3& jacobian) {
  const Point normal = transpose(inverse(jacobian)) * reference_cell(cell).normal(entity);
  return norm(normal) > 0 ? normal / norm(normal) : Point{};
}

}  // namespace lobatto::driver
