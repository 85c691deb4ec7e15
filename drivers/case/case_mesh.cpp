#include "case/case_mesh.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <utility>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/io/formats/run_gmsh.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "case/memory.hpp"
#include "case/mesh_warnings.hpp"
#include "case/selections.hpp"
#include "support/files.hpp"

namespace lobatto::driver {
namespace {

const Words shape_names{"line", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"};

/// Checkpoints hold this text. It leaves out the groups of links, and in Medit files those of points.
std::string checksum_of(const MeshData& data, bool with_points = true) {
  uLong sum = 1;
  const auto add = [&](const auto& values) {
    if (!values.empty())
      sum = crc32_z(sum, reinterpret_cast<const Bytef*>(values.data()), values.size() * sizeof values[0]);
  };
  const int first_linked = data.links.empty() ? static_cast<int>(data.groups.size()) : data.links[0].on;
  add(data.points);
  for (const MeshData::Piece& piece : data.pieces) {
    if (piece.shape == Shape::point && !with_points) continue;
    if (!piece.groups.empty() && piece.groups[0] >= first_linked) continue;
    add(piece.nodes);
    add(piece.groups);
  }
  for (const Group& group : std::span(data.groups).first(first_linked))
    if (group.dimension > 0 || with_points) add(group.name + std::to_string(group.number));
  return fmt::format("{} nodes with checksum {:08x}", data.points.size(), sum);
}

/// Lobatto's own form is read by all ranks at once. The sum over the cells does not depend on the number of ranks.
GivenMesh from_stored(const std::filesystem::path& file) {
  const Mesh mesh = load_mesh(file, MPI_COMM_WORLD);
  GlobalId sum = 0;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell)))
      sum +=
          static_cast<GlobalId>(crc32(0, reinterpret_cast<const Bytef*>(&mesh.position(vertex)), sizeof(Point)) >> 12);
  return {mesh, fmt::format("{} cells with checksum {:x}", mesh.global_cell_count(), detail::sum(mesh.comm(), sum))};
}

Meshing read_meshing(const Value& settings, const std::filesystem::path& file) {
  const Formulas formulas(settings);
  Meshing meshing;
  if (const Value* size = settings.find("mesh", "size")) {
    if (!detail::is_geometry(file))
      size->fail("it is for a CAD or .geo file; to divide the cells of a mesh, set refine");
    meshing.size = formulas.positive(*size);
  }
  if (settings.find("adapt") != nullptr) {
    const Value* tolerance = settings.find("adapt", "tolerance");
    meshing.tolerance = tolerance != nullptr ? formulas.positive(*tolerance) : AdaptOptions().tolerance;
  }
  return meshing;
}

GivenMesh from_file(const Value& settings, const std::filesystem::path& folder, Console& console) {
  const Value& name = settings.at("mesh").at("file");
  const std::filesystem::path file = folder / name.string();
  const Meshing meshing = read_meshing(settings, file);
  if (file.extension() == ".h5") return blaming(name, [&] { return from_stored(file); });
  MeshData data;
  std::string checksum;
  blaming(name, [&] {
    on_first_rank(MPI_COMM_WORLD, [&] {
      if (detail::is_geometry(file)) {  // A restart may ask for another tolerance.
        detail::MeshedGeometry meshed = detail::mesh_geometry(file, meshing);
        checksum = checksum_of(meshed.plain);
        data = std::move(meshed.mesh);
      } else {
        data = read_mesh_data(file);
        checksum = checksum_of(data, file.extension() != ".mesh");
      }
    });
  });
  detail::broadcast(MPI_COMM_WORLD, checksum, 0);
  if (const Value* links = settings.find("mesh", "links"); links != nullptr && !links->boolean()) data.links.clear();
  for (const std::string& warning : std::exchange(data.warnings, {})) console.warn(warning);
  console.progress("distributing the mesh");
  const Mesh mesh = detail::mesh_of_file(data, MPI_COMM_WORLD);
  for (const std::string& warning : data.warnings) console.warn(warning);
  return {mesh, checksum};
}

Mesh generated(const Value& table, const Formulas& formulas) {
  table.at("generate").choice({"box"});
  Box box{static_cast<Shape>(1 + table.at("shape").choice(shape_names))};
  const int dimension = reference_cell(box.shape).dimension;
  const Value& divisions = table.at("divisions");
  const bool listed = divisions.kind == Value::Kind::list;
  if (listed && divisions.items.size() != dimension)
    divisions.expected(fmt::format("{} numbers for the shape {}", dimension, to_string(box.shape)));
  double cells = 1;
  for (int axis = 0; axis < dimension; ++axis)
    cells *= box.divisions.emplace_back(formulas.integer(listed ? divisions.items[axis] : divisions, 1, 1'000'000'000));
  constexpr int cells_per_box[] = {0, 1, 2, 1, 6, 1, 2, 6};
  Memory(MPI_COMM_WORLD, 1).require(cells * cells_per_box[static_cast<int>(box.shape)], box.shape, 1, divisions);
  if (const Value* lower = table.find("lower")) box.lower = formulas.point(*lower, dimension);
  if (const Value* upper = table.find("upper")) box.upper = formulas.point(*upper, dimension);
  return blaming(table, [&] { return box_mesh(box); });
}

Shape shape_of(const Value& cell, bool solid) {
  switch (cell.list().size()) {
    case 2:
      return Shape::line;
    case 3:
      return Shape::triangle;
    case 4:
      return solid ? Shape::tetrahedron : Shape::quadrilateral;
    case 5:
      if (solid) return Shape::pyramid;
      break;
    case 6:
      if (solid) return Shape::prism;
      break;
    case 8:
      if (solid) return Shape::hexahedron;
      break;
    default:
      break;
  }
  cell.expected(solid ? "4, 5, 6 or 8 vertices" : "2 or more vertices");
}

Mesh listed(const Value& table, const Formulas& formulas) {
  const Value& vertices = table.at("vertices");
  const Value& cells = table.at("cells");
  if (vertices.list().empty()) vertices.expected("a list of points");
  if (cells.list().empty()) cells.expected("a list of cells");
  MeshData data{.source = cells.origin};
  const int coordinates = std::clamp<int>(vertices.items[0].items.size(), 1, 3);
  bool solid = false;
  for (const Value& vertex : vertices.items) {
    data.points.push_back(formulas.point(vertex, coordinates));
    solid = solid || data.points.back()[2] != data.points[0][2];
  }
  if (!solid)
    for (Point& x : data.points) x[2] = 0;
  int dimension = 0;
  for (const Value& cell : cells.items) {
    const bool is_polygon = !solid && cell.list().size() > 4;
    const Shape shape = is_polygon ? Shape::triangle : shape_of(cell, solid);
    if (dimension == 0) dimension = reference_cell(shape).dimension;
    if (dimension != reference_cell(shape).dimension) cell.fail("all cells must have the same dimension");
    std::vector<Index> nodes;
    for (const Value& vertex : cell.items)
      nodes.push_back(static_cast<Index>(formulas.integer(vertex, 0, std::ssize(data.points) - 1)));
    const GlobalId number = &cell - cells.items.data();
    if (is_polygon)
      data.polygons.push_back({.nodes = nodes, .number = number});
    else
      data.pieces.push_back({.shape = shape, .nodes = nodes, .number = number});
  }
  return Mesh(data);
}

}  // namespace

GivenMesh read_given_mesh(const Value& settings, const std::filesystem::path& folder, Console& console) {
  console.progress("making the mesh");
  const Value& table = settings.at("mesh");
  const auto only = [&](std::string_view source, const Words& keys) {
    for (const Value& item : table.items)
      if (item.key != "refine" && item.key != source && std::find(keys.begin(), keys.end(), item.key) == keys.end())
        item.fail(fmt::format("cannot be given together with {}", source));
  };
  const auto checked = [&](GivenMesh given) {
    if (const auto warning = contact_warning(given.mesh)) console.warn(*warning);
    return given;
  };
  if (table.find("file") != nullptr) {
    only("file", {"size", "links"});
    return checked(from_file(settings, folder, console));
  }
  if (table.find("generate") != nullptr) {
    only("generate", {"shape", "divisions", "lower", "upper"});
    return {generated(table, Formulas(settings))};
  }
  if (table.find("vertices") == nullptr) table.fail(R"(give a file, or generate = "box", or vertices and cells)");
  only("vertices", {"cells"});
  return checked({listed(table, Formulas(settings))});
}

Mesh with_cracks(const Value& settings, const Formulas& formulas, Mesh mesh) {
  const std::vector<const Value*> entries = settings.tables("crack");
  if (entries.empty()) return mesh;
  Selection all;
  all.groups.clear();
  for (const Value* entry : entries)
    for (const std::string& group : select(*entry, Mesh::Among::interior_facets, formulas, mesh).groups)
      all.groups.push_back(group);
  return blaming(settings.at("crack"), [&] { return mesh.with_crack(all); });
}

Mesh with_geometry(const Value& settings, const Formulas& formulas, Mesh mesh) {
  const std::vector<const Value*> entries = settings.tables("geometry");
  if (entries.empty()) return mesh;
  std::vector<Formula> levels(entries.size());
  std::vector<Mesh::Surface> surfaces;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    levels[i] = formulas.formula(entries[i]->at("surface"));
    surfaces.push_back({select(*entries[i], Mesh::Among::boundary_facets, formulas, mesh), levels[i]});
  }
  return blaming(settings.at("geometry"), [&] { return mesh.with_surfaces(surfaces); });
}

}  // namespace lobatto::driver
