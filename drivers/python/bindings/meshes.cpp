#include <lobatto/core/formula.hpp>
#include <lobatto/mesh/crack.hpp>
#include <lobatto/mesh/periodic.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "python/bindings/calls.hpp"
#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

/// From what mesh_data.py makes.
Mesh mesh_from_arrays(const nb::dict& given, bool is_distributed, MPI_Fint comm) {
  MeshData data;
  int dimension = 0;
  detail::collectively(comm_of(comm), [&] {
    data.points = points_of(nb::cast<Rows>(given["points"]));
    if (is_distributed) data.point_ids = nb::cast<std::vector<GlobalId>>(given["point_ids"]);
    GlobalId number = 0;
    for (const nb::handle piece : nb::object(given["pieces"])) {
      auto [shape, nodes, groups, order] =
          nb::cast<std::tuple<std::string, std::vector<Index>, std::vector<int>, int>>(piece);
      if (shape == "polygon")
        data.polygons.push_back({std::move(nodes), std::move(groups), number++});
      else
        data.pieces.push_back({shape_of(shape), std::move(nodes), std::move(groups), order, number++});
      dimension = std::max(dimension, shape == "polygon" ? 2 : reference_cell(data.pieces.back().shape).dimension);
    }
  });
  dimension = detail::max(comm_of(comm), dimension);
  for (const auto& [name, own] : nb::cast<std::vector<std::pair<std::string, int>>>(given["groups"]))
    data.groups.push_back({name, 0, own < 0 ? dimension + 1 + own : own});
  return is_distributed ? Mesh::distributed(data, comm_of(comm)) : Mesh(data, comm_of(comm));
}

/// The mean of the vertices of each entity in a range.
nb::object centres(const Mesh& mesh, Index first, Index end) {
  std::vector<Point> means;
  for (Index entity = first; entity < end; ++entity) {
    Point sum;
    for (const Index vertex : mesh.entity_vertices(entity)) sum += mesh.position(vertex);
    means.push_back(sum / static_cast<double>(mesh.entity_vertices(entity).size()));
  }
  return array_of(means);
}

nb::tuple map_points(const Mesh& mesh, Index cell, const Rows& reference) {
  MappedPoints mapped;
  mesh.map(within(cell, mesh.cell_count(), "local cell"), points_of(reference), mapped);
  std::vector<Point> rows;
  for (const Matrix3& jacobian : mapped.jacobians) rows.insert(rows.end(), jacobian.entries, jacobian.entries + 3);
  return nb::make_tuple(array_of(mapped.positions), array_of(rows));
}

std::vector<Index> listed(std::span<const Index> numbers) { return {numbers.begin(), numbers.end()}; }

void bind_queries(nb::module_& module) {
  nb::class_<Mesh>(module, "Mesh")
      .def_prop_ro("comm", [](const Mesh& mesh) { return MPI_Comm_c2f(mesh.comm()); })
      .def_prop_ro("dimension", &Mesh::dimension)
      .def_prop_ro("global_cell_count", &Mesh::global_cell_count)
      .def_prop_ro("owned_cell_count", &Mesh::owned_cell_count)
      .def_prop_ro("cell_count", &Mesh::cell_count)
      .def("is_same", [](const Mesh& a, const Mesh& b) { return a == b; })
      .def("first_entity",
           [](const Mesh& mesh, int d) { return mesh.first_entity(within(d, mesh.dimension() + 2, "dimension")); })
      .def("cell_shape",
           [](const Mesh& mesh, Index cell) {
             return std::string(to_string(mesh.cell_shape(within(cell, mesh.cell_count(), "local cell"))));
           })
      .def("cell_entities",
           [](const Mesh& mesh, Index cell) {
             return listed(mesh.cell_entities(within(cell, mesh.cell_count(), "local cell")));
           })
      .def("entity_vertices",
           [](const Mesh& mesh, Index entity) {
             return listed(mesh.entity_vertices(within(entity, mesh.entity_count(), "local entity")));
           })
      .def("groups",
           [](const Mesh& mesh) {
             nb::list groups;
             for (const Group& group : mesh.groups())
               groups.append(nb::make_tuple(group.name, group.number, group.dimension));
             return groups;
           })
      .def("vertex_ids",
           [](const Mesh& mesh) {
             std::vector<std::int64_t> ids;
             for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) ids.push_back(mesh.vertex_id(vertex));
             return integers_of(std::move(ids));
           })
      .def("centres", centres)
      .def("map", map_points);

  module.def("select", [](const Mesh& mesh, const On& on, int dimension) {
    const auto selected = mesh.select(selection_of(on), within(dimension, mesh.dimension() + 1, "dimension"));
    return integers_of({selected.begin(), selected.end()});
  });
  module.def("geometry_error", [](const Mesh& mesh) { return geometry_error(mesh); });
  module.def("crack_tips", [](const Mesh& mesh) {
    std::vector<Point> positions;
    for (const CrackTip& tip : crack_tips(mesh)) positions.push_back(tip.position);
    return array_of(positions);
  });
}

}  // namespace

void bind_meshes(nb::module_& module) {
  bind_queries(module);
  module.def("mesh_from_arrays", mesh_from_arrays);
  module.def("box_mesh", [](const std::string& shape, const std::vector<GlobalId>& divisions, const Triple& lower,
                            const Triple& upper, MPI_Fint comm) {
    return box_mesh({shape_of(shape), divisions, point_of(lower), point_of(upper)}, comm_of(comm));
  });
  module.def("with_group", [](const Mesh& mesh, const std::string& name, const std::string& among, nb::handle holds) {
    const int kind = choice(among, {"cells", "boundary_facets", "interior_facets"}, "among");
    return mesh.with_group(name, static_cast<Mesh::Among>(kind),
                           [=](const Point& x) { return call_at(holds, x) != 0; });
  });
  module.def("with_surfaces", [](const Mesh& mesh, const std::vector<std::pair<On, Formula>>& given) {
    std::vector<Mesh::Surface> surfaces;
    for (const auto& [on, level] : given) surfaces.push_back({selection_of(on), level});
    return mesh.with_surfaces(surfaces);
  });
  module.def("with_crack", [](const Mesh& mesh, const On& on) { return mesh.with_crack(selection_of(on)); });
  module.def("refine", [](const Mesh& mesh, int times) { return refine(mesh, times); });
  module.def("refine_marked", [](const Mesh& mesh, const std::vector<int>& marked) {
    return refine(mesh, [&](Index cell) { return marked[cell] != 0; });
  });
  module.def("split_side_nodes", [](const Mesh& mesh) { return split_side_nodes(mesh); });
  module.def("triangulate_around",
             [](const Mesh& mesh, const Rows& points) { return triangulate_around(mesh, points_of(points)); });
  module.def("periodic", [](const Mesh& mesh, const std::vector<std::tuple<On, On, double, Triple>>& given) {
    std::vector<Period> periods;
    for (const auto& [on, like, angle, axis] : given)
      periods.push_back({selection_of(on), selection_of(like), angle, point_of(axis)});
    return periodic(mesh, periods);
  });
}

}  // namespace lobatto::python
