#include <lobatto/io/vtk.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>
#include <optional>
#include <tuple>

#include <lobatto/core/error.hpp>
#include <lobatto/io/vtk_cells.hpp>
#include <lobatto/io/vtk_xml.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto {
namespace {

/// Viewers take three components for a vector, also in the plane.
int padded(int components) { return components == 2 ? 3 : components; }

/// Turns the owned cells of a field into a piece. Cells share no nodes, so that degrees may differ and data may jump.
class PieceBuilder {
 public:
  PieceBuilder(const Field& field, const VtkOptions& options)
      : field_(field),
        mesh_(field.mesh()),
        options_(options),
        parts_(field.layout().fields().begin(), field.layout().fields().end()) {
    if (parts_.empty()) parts_.push_back({options.name, field.components()});
  }

  detail::VtkPiece build() {
    declare_arrays();
    for (Index cell = 0; cell < mesh_.owned_cell_count(); ++cell) add_cell(cell);
    for (const VtkOptions::CellData& data : options_.cell_data) {
      if (data.values.size() != piece_.cell_count)
        throw InputError(fmt::format("the cell data \"{}\" has {} values, but this rank owns {} cells", data.name,
                                     data.values.size(), piece_.cell_count));
      piece_.cell_data.emplace_back(data.name, "Float64").append<double>(data.values);
    }
    return std::move(piece_);
  }

 private:
  void declare_arrays() {
    const int components = padded(parts_[0].components);
    piece_.active =
        fmt::format("{}=\"{}\"", components == 3 ? "Vectors" : "Scalars", detail::escape_markup(parts_[0].name));
    if (components > 3) piece_.active.clear();
    for (const FieldOptions& part : parts_)
      piece_.point_data.emplace_back(part.name, "Float64", padded(part.components));
    for (const auto& data : options_.point_data)
      piece_.point_data.emplace_back(data.name, "Float64", padded(data.components));
    piece_.cell_data = {{"degree", "Int32"}, {"rank", "Int32"}};
    if (!field_.space().is_isotropic()) piece_.cell_data.emplace_back("degree_by_axis", "Int32", 3);
    piece_.points = {{"Points", "Float64", 3}};
    piece_.cells = {{"connectivity", "Int32"}, {"offsets", "Int32"}, {"types", "UInt8"}};
  }

  /// Whether polynomials of a degree follow the cell's edges, judged by the differences of the next order.
  bool holds_edges(Index cell, int degree) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const int count = degree + 2;
    points_.clear();
    for (int edge = reference.first[1]; edge < reference.first[2]; ++edge)
      for (int i = 0; i < count; ++i) points_.push_back(reference.embed(edge, {i / (count - 1.0), 0, 0}));
    mesh_.map(cell, points_, mapped_);
    for (auto x = mapped_.positions.begin(); x != mapped_.positions.end(); x += count) {
      const double length = norm(x[count - 1] - x[0]);
      for (int last = count - 1; last > 0; --last)
        for (int i = 0; i < last; ++i) x[i] = (x[i + 1] - x[i]) / 2;
      if (norm(x[0]) > 1e-7 * length) return false;
    }
    return true;
  }

  /// The field's degree, raised as far as a curved cell needs.
  int written_degree(Index cell) {
    constexpr int enough_for_any_curve = 8;
    int degree = field_.space().cell_degree(cell);
    while (!mesh_.is_affine(cell) && degree < enough_for_any_curve && !holds_edges(cell, degree)) ++degree;
    return degree;
  }

  /// The nodes of a cell, mirrored if need be, since VTK expects a positive Jacobian.
  const std::vector<Point>& nodes(Index cell) {
    const Shape shape = mesh_.cell_shape(cell);
    const Point centre = reference_cell(shape).centre();
    mesh_.map(cell, std::span(&centre, 1), mapped_);
    const bool mirrored = shape != Shape::line && determinant(mapped_.jacobians[0]) < 0;
    const int degree = written_degree(cell);
    std::vector<Point>& result = nodes_[{shape, degree, mirrored}];
    if (result.empty()) {
      result = detail::vtk_nodes(shape, degree);
      if (mirrored)
        for (Point& x : result) std::swap(x[0], x[1]);
    }
    return result;
  }

  /// Samples again, with nodes moved off an apex, where there is no gradient.
  std::span<const Point> avoid_apex(Index cell, const std::vector<Point>& nodes) {
    const Element element = field_.space().element(cell);
    const bool singular = element.singular != Singular::none;
    if (!singular && element.shape != Shape::pyramid) return nodes;
    const ReferenceCell& reference = reference_cell(element.shape);
    const Point apex = reference.vertices[singular ? element.apex : 4];
    points_ = nodes;
    std::replace(points_.begin(), points_.end(), apex, apex + (singular ? 2e-2 : 1e-7) * (reference.centre() - apex));
    mesh_.map(cell, points_, mapped_);
    field_.sample(cell, points_, samples_);
    return points_;
  }

  static void append_values(std::span<const double> values, int components, detail::VtkArray& array) {
    if (padded(components) == components) return array.append(values);
    for (std::size_t i = 0; i < values.size(); i += 2) array.append_one(Point{values[i], values[i + 1], 0});
  }

  void add_parts() {
    for (std::size_t f = 0, first = 0; f < parts_.size(); first += parts_[f++].components) {
      values_.clear();
      for (std::size_t i = first; i < samples_.values.size(); i += field_.components())
        std::copy_n(&samples_.values[i], parts_[f].components, std::back_inserter(values_));
      append_values(values_, parts_[f].components, piece_.point_data[f]);
    }
  }

  void add_derived_data(Index cell, const std::vector<Point>& nodes) {
    const std::span<const Point> reference = avoid_apex(cell, nodes);
    const Sites sites{&mesh_, cell, reference, mapped_.positions, {}};
    for (std::size_t i = 0; i < options_.point_data.size(); ++i) {
      const VtkOptions::PointData& data = options_.point_data[i];
      values_.assign(nodes.size() * data.components, 0);
      const detail::Pointwise pointwise;
      data.evaluate(sites, samples_, values_);
      append_values(values_, data.components, piece_.point_data[parts_.size() + i]);
    }
  }

  void add_cell(Index cell) {
    const std::vector<Point>& reference = nodes(cell);
    mesh_.map(cell, reference, mapped_);
    field_.sample(cell, reference, samples_);
    piece_.points[0].append<Point>(mapped_.positions);
    add_parts();
    if (!options_.point_data.empty()) add_derived_data(cell, reference);

    if (piece_.point_count + reference.size() > std::numeric_limits<std::int32_t>::max())
      throw InputError("a VTK piece would have more than 2^31 nodes; run on more ranks");
    for (std::size_t i = 0; i < reference.size(); ++i)
      piece_.cells[0].append_one(static_cast<std::int32_t>(piece_.point_count++));
    piece_.cells[1].append_one(static_cast<std::int32_t>(piece_.point_count));
    piece_.cells[2].append_one(detail::vtk_cell_type(mesh_.cell_shape(cell)));
    piece_.cell_data[0].append_one<std::int32_t>(field_.space().cell_degree(cell));
    piece_.cell_data[1].append_one<std::int32_t>(rank_);
    if (!field_.space().is_isotropic()) add_degrees_by_axis(cell);
    ++piece_.cell_count;
  }

  void add_degrees_by_axis(Index cell) {
    const ModeSet hull = detail::cell_hull(field_.space(), cell);
    const std::array<int, 3> axes = detail::nearest_axes(mesh_, cell);
    std::array<std::int32_t, 3> degrees{};
    for (int a = 0; a < mesh_.dimension(); ++a)
      degrees[axes[a]] = hull.along[detail::direction_of_axis(mesh_.cell_shape(cell), a)];
    piece_.cell_data[2].append<std::int32_t>(degrees);
  }

  const Field& field_;
  const Mesh& mesh_;
  const VtkOptions& options_;
  std::vector<FieldOptions> parts_;  ///< Each has an array.
  int rank_ = detail::rank(mesh_.comm());
  detail::VtkPiece piece_;
  std::map<std::tuple<Shape, int, bool>, std::vector<Point>> nodes_;
  std::vector<Point> points_;
  std::vector<double> values_;
  MappedPoints mapped_;
  FieldSamples samples_;
};

}  // namespace

void write_vtk(const std::filesystem::path& stem, const Field& solution, const VtkOptions& options) {
  MPI_Comm comm = solution.mesh().comm();
  const int rank = detail::rank(comm), ranks = detail::rank_count(comm);
  const auto piece_file = [&](int of) { return std::filesystem::path(fmt::format("{}_{}.vtu", stem.string(), of)); };

  // No old file is replaced until every new one is complete.
  std::optional<detail::PendingFile> part, index;
  detail::collectively(comm, [&] {
    detail::VtkPiece piece = PieceBuilder(solution, options).build();
    detail::write_vtu(piece, part.emplace(piece_file(rank)));
    if (rank != 0) return;
    std::vector<std::string> sources(ranks);
    for (int i = 0; i < ranks; ++i) sources[i] = piece_file(i).filename().string();
    detail::write_pvtu(piece, sources, index.emplace(stem.string() + ".pvtu"));
  });
  detail::collectively(comm, [&] {
    part->commit();
    if (rank != 0) return;
    index->commit();
    std::error_code ignored;
    int stale = ranks;  // From an earlier run on more ranks.
    while (std::filesystem::remove(piece_file(stale), ignored)) ++stale;
  });
}

}  // namespace lobatto
