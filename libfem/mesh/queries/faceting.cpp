// A patch is a largest flat part of the boundary, or of an interface. A ridge is gentle if it is neither flat nor as
// sharp as those of a hexagon. A patch is narrow if all its vertices lie on gentle ridges, as they do where a mesh
// generator has put every vertex on a round surface, and it is inner if gentle ridges join it to two others.

#include <lobatto/mesh/queries/faceting.hpp>

#include <map>
#include <numbers>
#include <numeric>
#include <set>
#include <tuple>

#include <lobatto/mesh/queries/ridges.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

constexpr double degree = std::numbers::pi / 180;
constexpr double flat = 3e-3;            // Rounded coordinates explain less.
constexpr double sharp = 53 * degree;    // By default Gmsh gives a small circle seven sides.
constexpr std::size_t fewest_sides = 7;  // Of a run that closes, or that nothing else speaks for.

class Sets {
 public:
  explicit Sets(std::size_t count) : leader_(count) { std::iota(leader_.begin(), leader_.end(), 0); }
  Index find(Index i) {
    while (leader_[i] != i) i = leader_[i] = leader_[leader_[i]];
    return i;
  }
  void join(Index a, Index b) {
    const Index first = find(a), second = find(b);
    leader_[first] = second;
  }

 private:
  std::vector<Index> leader_;
};

/// For each facet of the surfaces, a name for its patch. Collective.
std::vector<GlobalId> patch_names(const Mesh& mesh, Surfaces surfaces, const std::vector<Ridge>& ridges) {
  Sets patches(mesh.entity_count());
  for (const Ridge& ridge : ridges)
    if (ridge.kink <= flat) patches.join(ridge.sides[0].facet, ridge.sides[1].facet);
  std::vector<GlobalId> names(mesh.entity_count(), std::numeric_limits<GlobalId>::max());
  for (Index e = 0; e < mesh.entity_count(); ++e)
    if (cell_behind(mesh, e, surfaces) >= 0)
      for (const Index v : mesh.entity_vertices(e)) names[e] = derived_id(names[e], mesh.vertex_id(v));
  for (std::vector<GlobalId> before; any(mesh.comm(), names != before);) {
    before = names;
    for (Index e = 0; e < mesh.entity_count(); ++e) names[patches.find(e)] = std::min(names[patches.find(e)], names[e]);
    for (Index e = 0; e < mesh.entity_count(); ++e) names[e] = names[patches.find(e)];
    mesh.halo().combine(std::span(names), MPI_MIN);
  }
  return names;
}

/// A patch, or one rank's part of it.
struct Patch {
  GlobalId name = 0;
  double area = 0;
  bool is_narrow = true;
};

/// Two patches that a gentle ridge joins.
struct Link {
  GlobalId first = 0;
  GlobalId second = 0;
  double angle = 0;
};

/// Collective.
std::map<GlobalId, Patch> gather_patches(const Mesh& mesh, Surfaces surfaces, const std::vector<Ridge>& gentle,
                                         const std::vector<GlobalId>& names) {
  std::vector<int> on_gentle(mesh.entity_count());
  for (const Ridge& ridge : gentle)
    for (const Index v : mesh.entity_vertices(ridge.entity)) on_gentle[v] = 1;
  mesh.halo().combine(std::span(on_gentle), MPI_MAX);

  const auto merged = [](const std::vector<Patch>& parts) {
    std::map<GlobalId, Patch> patches;
    for (const Patch& part : parts) {
      Patch& patch = patches[part.name];
      patch = {part.name, patch.area + part.area, patch.is_narrow && part.is_narrow};
    }
    return patches;
  };
  std::vector<Patch> parts, mine;
  for (Index facet = 0; facet < mesh.entity_count(); ++facet) {
    const Index cell = cell_behind(mesh, facet, surfaces);
    if (cell < 0 || !mesh.owns(facet)) continue;
    const std::vector<Point>& given = reference_cell(mesh.store().cells[cell].root->shape).vertices;
    const auto is_fine = [&](Index v) {
      return on_gentle[v] != 0 || std::ranges::count(given, in_root(mesh, cell, v)) == 0;
    };
    parts.push_back(
        {names[facet], rough_measure(mesh, facet), std::ranges::all_of(mesh.entity_vertices(facet), is_fine)});
  }
  for (const auto& entry : merged(parts)) mine.push_back(entry.second);
  return merged(gather_all(mesh.comm(), mine));
}

using Angles = std::map<std::pair<GlobalId, GlobalId>, double>;

/// The patches of the runs that these links make, as far as a run is long enough. One that closes, or has branches that
/// do, needs as many as a polygon that might be a circle.
void add_runs(const std::vector<Link>& links, std::size_t shortest, std::set<GlobalId>& round) {
  IdNumbering patches;
  Sets runs(2 * links.size());
  for (const Link& link : links) {
    const Index first = patches.insert(link.first);
    runs.join(first, patches.insert(link.second));
  }
  std::vector<std::size_t> patch_count(patches.size()), link_count(patches.size());
  for (Index p = 0; p < patches.size(); ++p) ++patch_count[runs.find(p)];
  for (const Link& link : links) ++link_count[runs.find(patches.find(link.first))];
  for (Index p = 0; p < patches.size(); ++p)
    if (const Index run = runs.find(p);
        patch_count[run] >= (link_count[run] < patch_count[run] ? shortest : fewest_sides))
      round.insert(patches.ids()[p]);
}

/// The wider the patches and the sharper the angles, the more alike and the more numerous they must be.
std::set<GlobalId> round_patches(const std::map<GlobalId, Patch>& patches, const Angles& angles) {
  std::map<GlobalId, int> neighbours;
  for (const auto& entry : angles) {
    ++neighbours[entry.first.first];
    ++neighbours[entry.first.second];
  }
  std::vector<Link> narrow, even, wide;
  for (const auto& [pair, angle] : angles) {
    const Patch &a = patches.at(pair.first), &b = patches.at(pair.second);
    const double ratio = std::max(a.area / b.area, b.area / a.area);
    const bool a_inner = neighbours[a.name] > 1, b_inner = neighbours[b.name] > 1;
    const int strips = (a_inner && a.is_narrow ? 1 : 0) + (b_inner && b.is_narrow ? 1 : 0);
    const Link link{a.name, b.name, angle};
    if (strips == 2 && ratio < (angle < 31 * degree ? 3.1 : 1.3)) narrow.push_back(link);
    if (strips > 0 && angle < 31 * degree && ratio < 1.02) even.push_back(link);
    if (a_inner && b_inner && angle < 25 * degree && ratio < 3.1) wide.push_back(link);
  }
  std::set<GlobalId> round;
  add_runs(narrow, 2, round);
  add_runs(even, 3, round);
  add_runs(wide, fewest_sides, round);
  return round;
}

/// The owned gentle ridges of round patches, as kinks between straight lines. Collective.
std::vector<Ridge> faceted_ridges(const Mesh& mesh, Surfaces surfaces) {
  std::vector<Ridge> ridges = ridges_of(mesh, surfaces), gentle;
  const auto is_curved = [](const Ridge::Side& side) { return (side.order > 1 || side.is_bent) && side.bend > flat; };
  std::erase_if(ridges, [&](const Ridge& ridge) { return std::ranges::any_of(ridge.sides, is_curved); });
  std::ranges::copy_if(ridges, std::back_inserter(gentle),
                       [](const Ridge& r) { return r.kink > flat && r.kink < sharp; });
  if (!any(mesh.comm(), !gentle.empty())) return {};

  const std::vector<GlobalId> names = patch_names(mesh, surfaces, ridges);
  std::vector<Link> links;
  for (const Ridge& ridge : gentle)
    links.push_back({names[ridge.sides[0].facet], names[ridge.sides[1].facet], ridge.kink});
  Angles angles;
  for (const auto& [first, second, angle] : gather_all(mesh.comm(), links)) {
    if (first == second) continue;
    double& greatest = angles[std::minmax(first, second)];
    greatest = std::max(greatest, angle);
  }
  const std::set<GlobalId> round = round_patches(gather_patches(mesh, surfaces, gentle, names), angles);

  for (Ridge& ridge : gentle) {
    double width = 0;
    for (const Ridge::Side& side : ridge.sides)
      if (round.contains(names[side.facet])) width = std::max(width, side.width);
    for (Ridge::Side& side : ridge.sides) side = {.facet = side.facet, .width = width};
  }
  std::erase_if(gentle, [](const Ridge& ridge) { return ridge.sides[0].width == 0; });
  return gentle;
}

}  // namespace

bool Faceting::is_near(const Point& x) const {
  return std::ranges::any_of(kinks, [&](const Kink& kink) { return kink.is_near(x); });
}

Faceting find_faceting(const Mesh& mesh) {
  std::vector<Ridge> ridges = faceted_ridges(mesh, Surfaces::boundary);
  std::ranges::copy(faceted_ridges(mesh, Surfaces::interfaces), std::back_inserter(ridges));
  if (!any(mesh.comm(), !ridges.empty())) return {};

  Faceting faceting{.error = error_from_kinks(mesh, ridges)};
  const bool is_solid = mesh.dimension() == 3;
  for (const Ridge& ridge : ridges) {
    const double width = ridge.sides[0].width;
    faceting.kinks.push_back({ridge.position, ridge.normal, ridge.kink, 1.5 * width + (is_solid ? ridge.length / 2 : 0),
                              ridge.kink * width * (is_solid ? 0.75 : 0.25)});
  }
  faceting.kinks = gather_all(mesh.comm(), faceting.kinks);
  std::ranges::sort(faceting.kinks, {}, [](const Faceting::Kink& kink) {
    return std::tuple(-std::round(1e6 * kink.angle), kink.position[0], kink.position[1], kink.position[2]);
  });
  return faceting;
}

}  // namespace lobatto::detail
