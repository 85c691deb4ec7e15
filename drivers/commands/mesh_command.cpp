#include "commands/mesh_command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/io/checkpoint.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/mesh/distribution/piece.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "case/mesh_warnings.hpp"

namespace lobatto::driver {
namespace {

constexpr std::size_t worst_cells_shown = 3;

struct GroupSummary {
  Group group;
  Index count = 0;
  double measure = 0;  ///< Of points, their number.
  Point moment;

  /// With zero for what is only round-off beside `size`.
  Point centre(double size) const {
    return detail::generate<3>(
        [&](int axis) { return std::abs(moment[axis]) > 1e-9 * size * measure ? moment[axis] / measure : 0; });
  }
};

struct Summary {
  int dimension = 0;
  std::optional<int> order;  ///< Of the geometry. A saved mesh may have exact surfaces, and has none.
  Index vertices = 0;
  Index boundary_facets = 0;
  Index pieces = 0;
  Index pieces_by_facets = 0;
  double measure = 0;
  double geometry_error = 0;
  detail::Bounds bounds;
  std::map<Shape, Index> cells;  ///< As the file gives them.
  std::vector<GroupSummary> groups;
  std::vector<std::pair<double, std::string>> worst_cells;
  std::vector<std::string> warnings;
};

/// The Jacobian of the map from the reference cell to the cell of that shape whose edges all have length 1.
Matrix3 regular_jacobian(Shape shape) {
  const double height = std::sqrt(0.75);
  if (shape == Shape::triangle || shape == Shape::prism) return {Point{1, 0.5, 0}, Point{0, height, 0}, Point{0, 0, 1}};
  if (shape == Shape::tetrahedron)
    return {Point{1, 0.5, 0.5}, Point{0, height, height / 3}, Point{0, 0, std::sqrt(2.0 / 3)}};
  if (shape == Shape::pyramid) return {Point{1, 0, 0.5}, Point{0, 1, 0.5}, Point{0, 0, std::sqrt(0.5)}};
  return identity;
}

/// The geometric over the arithmetic mean of the squared singular values: 1 for a similarity, 0 for a flat map.
double mean_ratio(const Matrix3& map, int dimension) {
  double squares = 0;
  for (int i = 0; i < dimension; ++i) squares += dot(map[i], map[i]);
  return dimension * std::pow(std::abs(determinant(map)), 2.0 / dimension) / squares;
}

void measure_cells(const Mesh& mesh, Summary& summary) {
  std::vector<std::pair<double, Index>> qualities;
  MappedPoints mapped;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Shape shape = mesh.cell_shape(cell);
    const Quadrature& rule = quadrature(shape, mesh.is_affine(cell) ? 0 : mesh.dimension() * summary.order.value_or(6));
    const Matrix3 from_regular = inverse(regular_jacobian(shape));
    mesh.map(cell, rule, mapped);
    double quality = 1;
    for (int q = 0; q < rule.size(); ++q) {
      summary.measure += rule.weights[q] * std::abs(determinant(mapped.jacobians[q]));
      quality = std::min(quality, mean_ratio(mapped.jacobians[q] * from_regular, mesh.dimension()));
    }
    qualities.emplace_back(quality, cell);
  }
  std::sort(qualities.begin(), qualities.end());
  qualities.resize(std::min(qualities.size(), worst_cells_shown));
  for (const auto& [quality, cell] : qualities) summary.worst_cells.emplace_back(quality, mesh.describe_cell(cell));
}

/// The measure of an entity, and the integral of the position over it.
std::pair<double, Point> moments(const Mesh& mesh, Index entity, int order) {
  const ReferenceCell& own = reference_cell(mesh.entity_shape(entity));
  if (own.dimension == 0) return {1, mesh.position(entity)};
  const Index cell = mesh.entity_cells(entity)[0];
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const int local = detail::local_entity(mesh, cell, entity);
  const Quadrature& rule = quadrature(own.shape, mesh.is_affine(cell) ? 1 : 2 * order + 2);
  std::vector<Point> points = rule.points;
  for (Point& x : points) x = reference.embed(local, x);
  MappedPoints mapped;
  mesh.map(cell, points, mapped);
  std::pair<double, Point> sums;
  for (int q = 0; q < rule.size(); ++q) {
    const auto tangent = [&](int axis) { return mapped.jacobians[q] * reference.tangent(local, axis); };
    const double weight = rule.weights[q] * (own.dimension == 3   ? std::abs(determinant(mapped.jacobians[q]))
                                             : own.dimension == 2 ? norm(cross(tangent(0), tangent(1)))
                                                                  : norm(tangent(0)));
    sums = {sums.first + weight, sums.second + weight * mapped.positions[q]};
  }
  return sums;
}

void measure_groups(const Mesh& mesh, Summary& summary) {
  for (const Group& group : mesh.groups()) summary.groups.push_back({group});
  for (Index e = 0; e < mesh.entity_count(); ++e) {
    if (detail::groups_of(mesh, e).empty()) continue;
    const auto [measure, moment] = moments(mesh, e, summary.order.value_or(6));
    for (const int g : detail::groups_of(mesh, e)) {
      ++summary.groups[g].count;
      summary.groups[g].measure += measure;
      summary.groups[g].moment += moment;
    }
  }
}

/// Transition cells may have taken the place of some, and a collapsed one is counted as the shape that it is.
void count_given_cells(const MeshData& data, int dimension, Summary& summary) {
  for (GroupSummary& entry : summary.groups)
    if (entry.group.dimension == dimension) entry.count = 0;
  for (const auto& piece : data.pieces) {
    if (reference_cell(piece.shape).dimension < dimension) continue;
    ++summary.cells[detail::outline(piece).value_or(detail::Outline{piece.shape}).shape];
    for (const int g : piece.groups) ++summary.groups[g].count;
  }
}

Mesh load(const std::filesystem::path& file, Summary& summary) {
  if (file.extension() == ".h5") {
    const Mesh mesh = load_mesh(file, MPI_COMM_SELF);
    measure_groups(mesh, summary);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) ++summary.cells[mesh.cell_shape(cell)];
    return mesh;
  }
  const MeshData data = read_mesh_data(file);
  summary.warnings = data.warnings;
  for (const auto& piece : data.pieces) summary.order = std::max(summary.order.value_or(1), piece.order);
  for (const Point& x : data.points) summary.bounds.include(x);
  const Mesh mesh(data, MPI_COMM_SELF);
  measure_groups(mesh, summary);
  count_given_cells(data, mesh.dimension(), summary);
  return mesh;
}

void summarize(const Mesh& mesh, Summary& summary) {
  summary.dimension = mesh.dimension();
  summary.vertices = mesh.first_entity(1);
  for (Index v = 0; v < summary.vertices; ++v) summary.bounds.include(mesh.position(v));
  for (Index e = 0; e < mesh.entity_count(); ++e) summary.boundary_facets += mesh.is_boundary_facet(e) ? 1 : 0;
  measure_cells(mesh, summary);
  std::ranges::stable_sort(summary.groups, {}, [](const GroupSummary& entry) {
    return std::pair(-entry.group.dimension, entry.group.number);
  });
  summary.geometry_error = geometry_error(mesh);
  summary.pieces = connected_pieces(mesh).count;
  summary.pieces_by_facets = connected_pieces(mesh, mesh.dimension() - 1).count;
  if (summary.pieces > 1) {
    summary.warnings.push_back(fmt::format(
        "the mesh has {} disconnected pieces; bodies that touch must share their nodes to be joined", summary.pieces));
  }
  if (summary.pieces_by_facets > summary.pieces) {
    summary.warnings.emplace_back("some cells are joined to the rest only at a vertex, an edge or a part of a side");
  }
  for (const auto& warning : {contact_warning(mesh), faceting_warning(mesh)})
    if (warning) summary.warnings.push_back(*warning);
}

std::string as_json(const Summary& summary) {
  using Json = nlohmann::ordered_json;
  Json json{{"dimension", summary.dimension},
            {"cells", Json::object()},
            {"order", summary.order ? Json(*summary.order) : Json()},
            {"geometry_error", summary.geometry_error},
            {"vertices", summary.vertices},
            {"boundary_facets", summary.boundary_facets},
            {"measure", summary.measure},
            {"lower", summary.bounds.lower.entries},
            {"upper", summary.bounds.upper.entries},
            {"pieces", summary.pieces},
            {"groups", Json::array()},
            {"worst_cells", Json::array()},
            {"warnings", summary.warnings}};
  for (const auto& [shape, count] : summary.cells) json["cells"][std::string(to_string(shape))] = count;
  for (const GroupSummary& entry : summary.groups) {
    json["groups"].push_back({{"name", entry.group.name},
                              {"number", entry.group.number},
                              {"dimension", entry.group.dimension},
                              {"count", entry.count},
                              {"measure", entry.measure},
                              {"centre", entry.centre(summary.bounds.diagonal()).entries}});
  }
  for (const auto& [quality, cell] : summary.worst_cells)
    json["worst_cells"].push_back({{"quality", quality}, {"cell", cell}});
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

/// A table for each dimension.
std::string groups_as_text(const Summary& summary) {
  constexpr std::string_view measures[] = {"", "length", "area", "volume"};
  const int d = summary.dimension;
  std::string text;
  int last = -1;
  for (const GroupSummary& entry : summary.groups) {
    const int k = entry.group.dimension;
    if (k != std::exchange(last, k))
      text += fmt::format("\ngroups of {}\n{:>8}{:>10}{:>14}  {:<40}name\n",
                          k == d       ? "cells"
                          : k == d - 1 ? "facets"
                          : k == 0     ? "vertices"
                          : k == 1     ? "edges"
                                       : "nothing",
                          "number", "count", measures[k], "centre");
    text +=
        fmt::format("{:>8}{:>10}{:>14}  {:<40}{}\n", entry.group.number == 0 ? "" : std::to_string(entry.group.number),
                    entry.count, k == 0 ? "" : fmt::format("{:.6g}", entry.measure),
                    entry.count == 0 ? "" : to_string(entry.centre(summary.bounds.diagonal()), d), entry.group.name);
  }
  return text;
}

std::string as_text(const Summary& summary) {
  const int d = summary.dimension;
  std::string text;
  const auto row = [&](std::string_view name, const auto& value) { text += fmt::format("{:<17}{}\n", name, value); };
  row("dimension", d);
  for (const auto& [shape, count] : summary.cells) row(to_string(shape), fmt::format("{} cells", count));
  if (summary.order) row("geometry", fmt::format("order {}", *summary.order));
  if (summary.geometry_error > 0)
    row("geometry error", fmt::format("{:.1e}, relative in energy", summary.geometry_error));
  row("vertices", summary.vertices);
  row("boundary facets", summary.boundary_facets);
  row(d == 3 ? "volume" : d == 2 ? "area" : "length", fmt::format("{:.10g}", summary.measure));
  row("bounding box", to_string(summary.bounds.lower, d) + " to " + to_string(summary.bounds.upper, d));
  row("pieces", summary.pieces);

  text += summary.groups.empty() ? "\nno groups\n" : groups_as_text(summary);
  text += "\nworst cells (quality 1 is regular, 0 is flat)\n";
  for (const auto& [quality, cell] : summary.worst_cells) text += fmt::format("{:>8.3g}  {}\n", quality, cell);
  for (const std::string& warning : summary.warnings) text += fmt::format("\nwarning: {}\n", warning);
  return text;
}

}  // namespace

void mesh_command(const std::filesystem::path& file, bool json, const std::filesystem::path& save) {
  detail::collectively(MPI_COMM_WORLD, [&] {
    if (detail::rank(MPI_COMM_WORLD) != 0) return;
    if (!save.empty() && save.extension() != ".h5") {
      throw InputError(fmt::format("cannot save the mesh as {}: the name must end in .h5", save.string()));
    }
    Summary summary;
    const Mesh mesh = load(file, summary);
    summarize(mesh, summary);
    if (!save.empty()) save_mesh(save, mesh);
    fmt::print("{}", json ? as_json(summary) : as_text(summary));
  });
}

}  // namespace lobatto::driver
