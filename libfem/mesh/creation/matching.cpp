#include <lobatto/mesh/creation/matching.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

/// Points match within this share of the mesh's diameter, which allows for single precision, and this of the facet.
constexpr double mesh_tolerance = 1e-6, facet_tolerance = 1e-2;
/// Facets meet on the rank that their bin picks. Its width is a share of the diameter.
constexpr double bin_width = 1.37e-4;

/// A facet on a periodic side, moved onto `on` if it lies on `like`.
struct Facet {
  int side = 0, count = 0, rank = 0;
  Index cell = 0;
  Point place;  ///< Its centre before the move.
  Point centre, normal;
  double tolerance = 0;
  std::array<GlobalId, 4> ids{};
  std::array<Point, 16> points;  ///< Its vertices; then three near each, which show how it is curved.

  /// The position of a point that is at x, among the first n, or -1.
  int find(const Point& x, int n) const {
    for (int i = 0; i < n; ++i)
      if (norm(points[i] - x) <= tolerance) return i;
    return -1;
  }
};

Facet facet_of(const Mesh& mesh, Index cell, int entity, int side, const Isometry& motion) {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const std::vector<int>& corners = reference.entities[entity].vertices;
  const auto n = static_cast<int>(corners.size());
  const auto corner = [&](int v) { return reference.vertices[corners[v % n]]; };
  const Point middle = reference.embed(entity, reference_cell(reference.entities[entity].shape).centre());
  std::vector<Point> points;
  points.reserve(4 * n + 1);
  for (int v = 0; v < n; ++v) points.push_back(corner(v));
  for (int v = 0; v < n; ++v)
    for (const Point& toward : {corner(v + 1), corner(v + n - 1), middle})
      points.push_back(0.7 * corner(v) + 0.3 * toward);
  points.push_back(middle);
  MappedPoints mapped;
  mesh.map(cell, points, mapped);

  Facet facet{side, n, rank(mesh.comm()), cell, mapped.positions.back()};
  const Point normal = dot(reference.normal(entity), inverse(mapped.jacobians.back()));
  facet.normal = motion.rotation * normal / norm(normal);
  facet.tolerance = mesh_tolerance * mesh.diameter();
  for (int i = 0; i < 4 * n; ++i) facet.points[i] = motion(mapped.positions[i]);
  for (int v = 0; v < n; ++v) {
    const Index vertex = mesh.cell_entities(cell)[corners[v]];
    facet.ids[v] = mesh.vertex_id(vertex);
    facet.points[v] = motion(mesh.position(vertex));
    facet.centre += facet.points[v] / n;
    for (int w = 0; w < v; ++w)
      facet.tolerance = std::min(facet.tolerance, facet_tolerance * norm(facet.points[v] - facet.points[w]));
  }
  return facet;
}

enum class Fit : std::int64_t { none, curved, same_way, exact };

Fit fit(const Facet& like, const Facet& on) {
  const auto has_all = [&](int n) {
    return std::all_of(like.points.begin(), like.points.begin() + n,
                       [&](const Point& x) { return on.find(x, n) >= 0; });
  };
  if (on.side != like.side + 1 || on.count != like.count || !has_all(like.count)) return Fit::none;
  if (!has_all(4 * like.count)) return Fit::curved;
  return dot(like.normal, on.normal) < 0 ? Fit::exact : Fit::same_way;
}

/// A facet that has found no partner.
struct Orphan {
  Fit best;
  std::int64_t side;
  Point place;

  auto key() const { return std::tuple(side / 2, -static_cast<int>(best), side, place[0], place[1], place[2]); }
};

void refuse_any(const Mesh& mesh, const std::vector<Isometry>& periods, std::vector<Orphan> orphans) {
  const GlobalId count = sum(mesh.comm(), static_cast<GlobalId>(orphans.size()));
  if (count == 0) return;
  if (!orphans.empty()) orphans = {std::ranges::min(orphans, {}, &Orphan::key)};
  const auto [best, side, place] = std::ranges::min(gather_all(mesh.comm(), orphans), {}, &Orphan::key);
  const Isometry motion = side % 2 == 0 ? periods[side / 2] : periods[side / 2].inverse();
  const auto text = [&](const Point& x) {
    return to_string(generate<3>([&](int i) { return std::abs(x[i]) < 1e-12 * mesh.diameter() ? 0 : x[i]; }),
                     mesh.dimension());
  };
  const std::string_view fault =
      best == Fit::none
          ? "where the other side has no facet with the same vertices. Check the groups and the angle, and give both "
            "sides the same mesh, as Periodic Curve and Periodic Surface do in Gmsh"
      : best == Fit::curved ? "where the other side's facet is curved in another way. Give both sides the same geometry"
                            : "but the body would then overlap itself. Check the groups and the sign of the angle";
  throw InputError(
      fmt::format("the periodic sides of {} do not match at {} facet{}: the one round {} belongs at {}, {}",
                  mesh.store().frame.source, count, count == 1 ? "" : "s", text(place), text(motion(place)), fault));
}

class Matcher {
 public:
  Matcher(const Mesh& mesh, const std::vector<Isometry>& periods) : mesh_(mesh) {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int e = reference.first_facet(); e < reference.interior(); ++e)
        if (const int side = mesh.store().frame.side(mesh.store().labels[mesh.cell_entities(cell)[e]]); side >= 0)
          facets_.push_back(facet_of(mesh, cell, e, side, side % 2 == 0 ? periods[side / 2] : Isometry()));
    }
  }

  /// Gives the cells their images, and returns the facets that have none.
  std::vector<Orphan> match(std::vector<CellRecord>& cells) const {
    std::vector<Fit> fits(facets_.size(), Fit::none);
    for (auto& [sender, message] : exchange(mesh_.comm(), answers())) {
      while (!message.done()) {
        const auto [number, how, images] = message.read<Answer>();
        const Facet& facet = facets_[number];
        for (int v = 0; how == Fit::exact && v < facet.count; ++v)
          cells[facet.cell].add_image({facet.side, facet.ids[v], images[v]});
        fits[number] = std::max(fits[number], how);
      }
    }
    std::vector<Orphan> orphans;
    for (std::size_t i = 0; i < fits.size(); ++i)
      if (fits[i] != Fit::exact) orphans.push_back({fits[i], facets_[i].side, facets_[i].place});
    return orphans;
  }

 private:
  struct Entry {
    GlobalId bin;
    std::size_t number;
    Facet facet;
  };
  struct Answer {
    std::size_t number;
    Fit how;
    std::array<GlobalId, 4> images;
  };

  GlobalId bin_of(const Point& x) const {
    GlobalId bin = 0;
    for (const double entry : x.entries) bin = derived_id(bin, std::llround(entry / (bin_width * mesh_.diameter())));
    return bin;
  }

  /// A facet of `like` goes to its own bin, and one of `on` to all that its partner might be in.
  Messages entries() const {
    Messages outgoing;
    for (std::size_t number = 0; number < facets_.size(); ++number) {
      const Facet& facet = facets_[number];
      const double reach = facet.side % 2 * facet.tolerance;
      std::vector<GlobalId> bins;
      for (int k = 0; k < 8; ++k) {
        const GlobalId bin =
            bin_of(facet.centre + generate<3>([&](int axis) { return (k >> axis & 1) != 0 ? reach : -reach; }));
        if (std::ranges::count(bins, bin) > 0) continue;
        bins.push_back(bin);
        outgoing[static_cast<int>(bin % rank_count(mesh_.comm()))].write(Entry{bin, number, facet});
      }
    }
    return outgoing;
  }

  Messages answers() const {
    std::unordered_map<GlobalId, std::array<std::vector<Entry>, 2>> bins;
    for (auto& [sender, message] : exchange(mesh_.comm(), entries())) {
      while (!message.done()) {
        const auto entry = message.read<Entry>();
        bins[entry.bin][entry.facet.side % 2].push_back(entry);
      }
    }
    Messages outgoing;
    for (const auto& [bin, sides] : bins) {
      for (const Entry& like : sides[0]) {
        for (const Entry& on : sides[1]) {
          const Fit how = fit(like.facet, on.facet);
          if (how == Fit::none) continue;
          Answer to_like{like.number, how}, to_on{on.number, how};
          for (int v = 0; v < like.facet.count; ++v) {
            const int w = on.facet.find(like.facet.points[v], on.facet.count);
            to_like.images[v] = on.facet.ids[w];
            to_on.images[w] = like.facet.ids[v];
          }
          outgoing[like.facet.rank].write(to_like);
          outgoing[on.facet.rank].write(to_on);
        }
      }
    }
    return outgoing;
  }

  const Mesh& mesh_;
  std::vector<Facet> facets_;
};

}  // namespace

Mesh with_sides_joined(const Mesh& mesh, std::vector<Isometry> periods) {
  std::vector<CellRecord> cells = owned_records(mesh);
  // One side may have transition cells where the other has cells for good, so no cut can be undone.
  for (CellRecord& cell : cells) {
    cell.family = 0;
    cell.history.clear();
    cell.images.clear();
  }
  refuse_any(mesh, periods, Matcher(mesh, periods).match(cells));
  MeshFrame frame = mesh.store().frame;
  frame.periods = std::move(periods);
  return mesh_from_records(std::move(frame), std::move(cells));
}

Mesh cut_open(const Mesh& mesh) {
  std::vector<CellRecord> cells = owned_records(mesh);
  for (CellRecord& cell : cells) cell.images.clear();
  MeshFrame frame = mesh.store().frame;
  frame.periods.clear();
  return mesh_from_records(std::move(frame), std::move(cells));
}

}  // namespace lobatto::detail
