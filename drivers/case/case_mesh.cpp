#include "case/case_mesh.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

#include "case/memory.hpp"
#include "case/selections.hpp"
#include "support/files.hpp"

namespace lobatto::driver {
namespace {

const Words shape_names{"line", "triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid"};

std::string checksum_of(const MeshData& data) {
  uLong sum = 1;
  const auto add = [&](const auto& values) {
    if (!values.empty())
      sum = crc32_z(sum, reinterpret_cast<const Bytef*>(values.data()), values.size() * sizeof values[0]);
  };
  add(data.points);
  for (const MeshData::Piece& piece : data.pieces) {
    add(piece.nodes);
    add(piece.groups);
  }
  for (const Group& group : data.groups) add(group.name + std::to_string(group.number));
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

GivenMesh from_file(const Value& name, const std::filesystem::path& folder, Console& console) {
  const std::filesystem::path file = folder / name.string();
  if (file.extension() == ".h5") return blaming(name, [&] { return from_stored(file); });
  MeshData data;
  std::string checksum;
  blaming(name, [&] {
    on_first_rank(MPI_COMM_WORLD, [&] {
      data = read_mesh_data(file);
      checksum = checksum_of(data);
    });
  });
  detail::broadcast(MPI_COMM_WORLD, checksum, 0);
  for (const std::string& warning : data.warnings) console.warn(warning);
  console.progress("distributing the mesh");
  return {Mesh(data), checksum};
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
  cell.expected(solid ? "4, 5, 6 or 8 vertices" : "2, 3 or 4 vertices");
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
  for (const Value& cell : cells.items) {
    MeshData::Piece& piece = data.pieces.emplace_back(MeshData::Piece{shape_of(cell, solid)});
    const int dimension = reference_cell(piece.shape).dimension;
    if (dimension != reference_cell(data.pieces[0].shape).dimension)
      cell.fail("all cells must have the same dimension");
    for (const Value& vertex : cell.items)
      piece.nodes.push_back(static_cast<Index>(formulas.integer(vertex, 0, std::ssize(data.points) - 1)));
  }
  return Mesh(data);
}

/// Some entities on all ranks: how many, and the least of their centres.
struct Tally {
  GlobalId count = 0;
  Point place;
};

/// Collective.
Tally tally(const Mesh& mesh, const std::vector<bool>& marked) {
  const auto is_before = [](const Point& a, const Point& b) {
    return std::ranges::lexicographical_compare(a.entries, b.entries);
  };
  GlobalId count = 0;
  std::vector<Point> least;
  for (Index e = 0; e < std::ssize(marked); ++e) {
    if (!marked[e] || !mesh.owns(e)) continue;
    ++count;
    if (const Point x = detail::vertex_mean(mesh, e); least.empty() || is_before(x, least[0])) least = {x};
  }
  least = detail::gather_all(mesh.comm(), least);
  return {detail::sum(mesh.comm(), count), least.empty() ? Point{} : std::ranges::min(least, is_before)};
}

/// For each local vertex, whether it belongs to a marked entity on any rank. Collective.
std::vector<int> vertices_of(const Mesh& mesh, const std::vector<bool>& marked) {
  std::vector<int> marks(mesh.entity_count());
  for (Index e = 0; e < mesh.entity_count(); ++e)
    if (marked[e])
      for (const Index v : mesh.entity_vertices(e)) marks[v] = 1;
  mesh.halo().combine(std::span(marks), MPI_MAX);
  return marks;
}

bool holds_inside(const Formula& condition, const Mesh& mesh, Index entity) {
  const Index cell = mesh.entity_cells(entity)[0];
  const ReferenceCell &reference = reference_cell(mesh.cell_shape(cell)),
                      &own = reference_cell(mesh.entity_shape(entity));
  std::vector<Point> points;
  for (const Point& node : detail::lattice(own.shape, 4))
    if (own.excess(node) < -1e-9) points.push_back(reference.embed(detail::local_entity(mesh, cell, entity), node));
  MappedPoints mapped;
  mesh.map(cell, points, mapped);
  return std::ranges::all_of(mapped.positions, [&](const Point& x) { return std::abs(condition(x)) > 0; });
}

/// The selected entities that only bridge others. On a round boundary a condition may well fail inside all facets, but
/// then their vertices belong to none where it holds throughout. Collective.
Tally bridges(const Formula& condition, const Mesh& mesh, const std::vector<bool>& selected) {
  std::vector<bool> throughout(selected.size()), bridging(selected.size());
  detail::collectively(mesh.comm(), [&] {
    for (Index e = 0; e < mesh.entity_count(); ++e)
      throughout[e] = selected[e] && mesh.owns(e) && holds_inside(condition, mesh, e);
  });
  const std::vector<int> is_sound = vertices_of(mesh, throughout);
  for (Index e = 0; e < mesh.entity_count(); ++e)
    bridging[e] = selected[e] && !throughout[e] &&
                  std::ranges::all_of(mesh.entity_vertices(e), [&](Index v) { return is_sound[v] != 0; });
  return tally(mesh, bridging);
}

/// The vertices on the boundary where the condition holds, and whose cells touch no selected entity. Collective.
Tally strays(const Formula& condition, const Mesh& mesh, const std::vector<bool>& selected) {
  const std::vector<int> is_selected = vertices_of(mesh, selected);
  std::vector<bool> near(selected.size()), boundary(selected.size()), stray(selected.size());
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    near[e] = std::ranges::any_of(mesh.entity_vertices(e), [&](Index v) { return is_selected[v] != 0; });
    boundary[e] = mesh.is_boundary_facet(e);
  }
  const std::vector<int> is_near = vertices_of(mesh, near), is_outer = vertices_of(mesh, boundary);
  detail::collectively(mesh.comm(), [&] {
    for (Index v = 0; v < mesh.first_entity(1); ++v)
      stray[v] = is_outer[v] != 0 && is_near[v] == 0 && std::abs(condition(mesh.position(v))) > 0;
  });
  return tally(mesh, stray);
}

std::string counted(GlobalId count, const Mesh& mesh, int dimension) {
  if (dimension == 0) return fmt::format("{} {}", count, count == 1 ? "vertex" : "vertices");
  const int below = mesh.dimension() - dimension;
  return fmt::format("{} {}{}", count, below == 0 ? "cell" : below == 1 ? "facet" : "edge", count == 1 ? "" : "s");
}

void check_where(const Value& where, const Group& group, const Formula& condition, const Mesh& mesh, Console& console) {
  const int d = mesh.dimension();
  const std::vector<bool> selected = mesh.select(group.name, group.dimension);
  if (group.dimension < d - 1)
    console.say(fmt::format("{} holds on no facet, and selects {}", where.place(),
                            counted(tally(mesh, selected).count, mesh, group.dimension)));
  if (group.dimension == 0) return;
  if (const Tally found = bridges(condition, mesh, selected); found.count > 0)
    console.warn(fmt::format(
        "{}: this where also selects {} at whose vertices it holds, though not between them; one is at {}. If that is "
        "not meant, give each part an entry of its own",
        where.place(), counted(found.count, mesh, group.dimension), to_string(found.place, d)));
  if (group.dimension == d || !where.path.starts_with("boundary")) return;
  if (const Tally found = strays(condition, mesh, selected); found.count > 0)
    console.warn(
        fmt::format("{}: this where also holds at {} away from all that it selects; one is at {}. To select those too, "
                    "give them an "
                    "entry of their own",
                    where.place(), counted(found.count, mesh, 0), to_string(found.place, d)));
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
  if (const Value* file = table.find("file")) {
    only("file", {});
    return from_file(*file, folder, console);
  }
  if (table.find("generate") != nullptr) {
    only("generate", {"shape", "divisions", "lower", "upper"});
    return {generated(table, Formulas(settings))};
  }
  if (table.find("vertices") == nullptr) table.fail(R"(give a file, or generate = "box", or vertices and cells)");
  only("vertices", {"cells"});
  return {listed(table, Formulas(settings))};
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

void warn_of_mesh(const Value& settings, const Formulas& formulas, const Mesh& mesh, Console& console) {
  for (const std::string_view table : {"region", "boundary", "output"})
    for (const Value* entry : settings.tables(table))
      if (const Value* where = entry->find("where"))
        for (const int group : groups_of(*where, mesh))
          check_where(*where, mesh.groups()[group], formulas.formula(*where), mesh, console);
}

}  // namespace lobatto::driver
