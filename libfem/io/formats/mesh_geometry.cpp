// From a CAD file or a script to cells that are valid, and close enough to its surfaces.

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>
#include <lobatto/io/formats/run_gmsh.hpp>
#include <lobatto/mesh/editing/poles.hpp>
#include <lobatto/mesh/editing/untangle.hpp>
#include <lobatto/mesh/summary.hpp>

namespace lobatto::detail {
namespace {

constexpr int first_per_circle = 8;
constexpr int most_per_circle = 150;
constexpr double most_nodes = 4e6;
/// Stresses at a surface feel its faults this much more than the energy does.
constexpr double stress_factor = 12;

int order_of(const MeshData& mesh) { return std::ranges::max(mesh.pieces, {}, &MeshData::Piece::order).order; }

bool is_shell(const MeshData& mesh) {
  return dimension_of(mesh) == 2 && std::ranges::any_of(mesh.points, [](const Point& x) { return x[2] != 0; });
}

/// Whether smaller cells would make too many nodes.
bool is_large(const MeshData& mesh) { return static_cast<double>(mesh.points.size()) > most_nodes / 3; }

int highest_order(const MeshData& straight) {
  const int dimension = dimension_of(straight);
  const double affordable = std::pow(most_nodes / static_cast<double>(straight.points.size()), 1.0 / dimension);
  return static_cast<int>(std::clamp(affordable, 2.0, dimension == 3 ? 7.0 : 10.0));
}

/// Zero before MPI has started. Nothing if the cells are not valid.
std::optional<double> error_of(const MeshData& mesh) {
  int started = 0;
  MPI_Initialized(&started);
  try {
    return started != 0 ? geometry_error(Mesh(mesh, MPI_COMM_SELF)) : 0;
  } catch (const InputError&) {
    return {};
  }
}

class Mesher {
 public:
  Mesher(const std::filesystem::path& file, const Meshing& meshing)
      : file_(file),
        goal_(meshing.tolerance / stress_factor),
        settings_{meshing.size, 0, is_cad(file) ? first_per_circle : 0} {}

  MeshData plain() {
    MeshData mesh = run();
    settings_.sews = is_cad(file_) && is_shell(mesh);
    return settings_.sews ? run() : mesh;
  }

  MeshData curved(MeshData plain) {
    if (dimension_of(plain) == 1 || is_shell(plain)) return plain;
    if (order_of(plain) > 1) {
      if (error_of(plain)) return plain;
      return untangled(std::move(plain));
    }

    const int highest = highest_order(plain);
    settings_.order = std::min(plain.points.size() > 20'000 ? 2 : goal_ > 1e-3 ? 3 : 4, highest);
    MeshData first = run();
    if (!has_curved_cells(first)) return plain;
    settings_.graded = jumps_;
    if (!settings_.graded.empty()) first = run();
    return raised(untangled(std::move(first)), highest);
  }

  bool has_sewn() const { return settings_.sews; }

 private:
  bool refine() {
    settings_.per_circle = std::max(first_per_circle, settings_.per_circle) * 3 / 2;
    if (!is_cad(file_)) settings_.least_size_factor *= 0.6;
    return settings_.per_circle <= most_per_circle;
  }

  MeshData run() {
    const GmshResult first = run_gmsh(file_, settings_);
    GmshResult result = first;
    while (result.needs_smaller_cells && refine()) result = run_gmsh(file_, settings_);
    if (!result.failure.empty()) throw InputError(first.failure);
    MeshData mesh = parse_gmsh(result.mesh, file_, is_cad(file_));
    mesh.source = file_.string();
    if (is_cad(file_)) jumps_ = size_jumps(mesh, settings_.per_circle);
    tidy_mesh(mesh);
    if (settings_.order > 0) smooth_poles(mesh);
    return mesh;
  }

  /// Bends inner edges; failing that, makes smaller cells for as long as it helps; failing that, gives way at the
  /// surface.
  MeshData untangled(MeshData mesh) {
    const auto share = [](Index count, const MeshData& of) { return count / static_cast<double>(of.pieces.size()); };
    MeshData best;
    GmshSettings best_settings;
    Index fewest = std::numeric_limits<Index>::max();
    for (int setbacks = 0;;) {
      Index count = untangle(mesh);
      error_ = count == 0 ? error_of(mesh) : std::nullopt;
      if (error_) return mesh;
      count = std::max(count, 1);  // Between the samples.
      // Where most cells are tangled they are far too large, and their number says nothing yet.
      if (2 * count > fewest && share(count, mesh) < 0.02) ++setbacks;

      if (count <= fewest / 2 || share(fewest, best) >= 0.02)
        std::tie(best, best_settings, fewest) = std::tie(mesh, settings_, count);
      if (setbacks == 2 || is_large(mesh) || !refine()) break;
      mesh = run();
    }
    settings_ = std::move(best_settings);
    error_ = error_of(best);
    if (error_) return best;  // A Jacobian that only touches zero does less harm than another surface.
    const Departure forced = straighten_tangled(best);
    if (forced.distance > 0)
      best.warnings.push_back(
          fmt::format("to stay valid, the cells of {} leave its surface by up to {:.2g}, near {}. Stresses there are "
                      "not to be trusted",
                      file_.string(), forced.distance, to_string(forced.place, dimension_of(best))));
    return best;
  }

  /// Takes the mesh that the settings now give, if it is valid and much closer to the surfaces.
  bool improves(MeshData& mesh) {
    MeshData other = run();
    const std::optional<double> error = untangle(other) == 0 ? error_of(other) : std::nullopt;
    if (!error || *error > 0.7 * error_.value_or(0)) return false;
    mesh = std::move(other);
    error_ = error;
    return true;
  }

  /// Raises the order while that helps. Smaller cells cost unknowns, and come only if the tolerance is out of reach.
  MeshData raised(MeshData mesh, int highest) {
    for (bool helps = true; helps && error_ > goal_ && settings_.order < highest;) {
      const auto steps = static_cast<int>(std::ceil(std::log(error_.value_or(0) / goal_) / std::log(8.0)));
      settings_.order = std::min(highest, settings_.order + steps);
      helps = improves(mesh);
    }
    settings_.order = order_of(mesh);
    for (int setbacks = 0; setbacks < 2 && error_ > 4 * goal_ && !is_large(mesh) && refine();)
      setbacks += improves(mesh) ? 0 : 1;
    return mesh;
  }

  std::filesystem::path file_;
  double goal_;  ///< For geometry_error().
  GmshSettings settings_;
  PointsByRadius jumps_;         ///< In the latest run.
  std::optional<double> error_;  ///< Of what untangled() gave, unless that leaves the surfaces.
};

/// OpenCASCADE turns the lengths of a STEP file into millimetres.
bool has_other_unit(const std::filesystem::path& file) {
  std::string text = to_upper(load_file(file));
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n' || c == '\r'; });
  const auto has = [&](std::string_view words) { return text.find(words) != std::string::npos; };
  return has("CONVERSION_BASED_UNIT('INCH") || (has(".METRE.") && !has(".MILLI.,.METRE."));
}

}  // namespace

MeshedGeometry mesh_geometry(const std::filesystem::path& file, const Meshing& meshing) {
  if (!(meshing.size >= 0) || !(meshing.tolerance > 0))
    throw InputError(fmt::format("cannot mesh {} with the size {} and the tolerance {}; expected positive numbers",
                                 file.string(), meshing.size, meshing.tolerance));
  Mesher mesher(file, meshing);
  MeshedGeometry result{.plain = mesher.plain()};
  MeshData& mesh = result.mesh = mesher.curved(result.plain);
  if (!is_cad(file)) return result;
  if (const auto solids = std::ranges::count(mesh.groups, 3, &Group::dimension); solids > 1)
    mesh.warnings.push_back(
        fmt::format("{} holds {} solids, which are joined where they touch{}", file.string(), solids,
                    mesher.has_sewn() ? ". They were sewn from loose faces, so a closed cavity is one of them" : ""));
  if (has_other_unit(file))
    mesh.warnings.push_back(file.string() + " has another unit of length, and is converted to millimetres");
  return result;
}

}  // namespace lobatto::detail
