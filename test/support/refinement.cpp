#include "support/refinement.hpp"

#include <lobatto/mesh/topology/ids.hpp>

namespace lobatto::test {

Mesh small_box(Shape shape, MPI_Comm comm) {
  const std::vector<GlobalId> divisions{2, 2, 1};
  const Box box{shape, {divisions.begin(), divisions.begin() + reference_cell(shape).dimension}, {}, {2, 1.5, 1}};
  return box_mesh(box, comm).with_group("left", Mesh::Among::cells, [](const Point& x) { return x[0] < 1.01; });
}

double draw(const Mesh& mesh, Index entity, int seed) {
  GlobalId mixed = 0;
  for (const Index vertex : mesh.entity_vertices(entity)) mixed ^= detail::derived_id(mesh.vertex_id(vertex), seed);
  return std::ldexp(static_cast<double>(detail::derived_id(mixed, seed)), -63);
}

detail::RefinementPlan random_plan(const Mesh& mesh, int seed, double count) {
  using detail::Mark;
  const double chance = count / static_cast<double>(mesh.global_cell_count());
  detail::RefinementPlan plan{std::vector(mesh.entity_count(), Mark::none)};
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    const int dimension = reference_cell(mesh.entity_shape(entity)).dimension;
    const double x = draw(mesh, entity, seed) / chance;
    Mark& mark = plan.marks[entity];
    if (dimension == mesh.dimension()) {
      mark = x < 0.5 ? Mark::split : x < 1 ? Mark::subdivide : Mark::none;
    } else if (dimension == 0 && seed % 4 == 1) {
      mark = x < 0.7 ? Mark::grade : Mark::none;
    } else if (dimension == 1 && seed % 4 >= 2) {
      mark = x > 0.3 ? Mark::none : seed % 4 == 2 ? Mark::grade : Mark::sheet;
    } else if (dimension == 2 && seed % 8 == 4) {
      mark = x < 0.3 ? Mark::grade : Mark::none;
    }
  }
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const unsigned some =
        1 + static_cast<unsigned>(draw(mesh, mesh.entity_of(cell), -seed) * ((1 << mesh.dimension()) - 1));
    plan.directions.push_back(seed % 3 == 2 ? some : 7);
  }
  return plan;
}

}  // namespace lobatto::test
