// From the groups of a period to its motion, and to the labels of its sides.

#include <lobatto/mesh/periodic.hpp>

#include <fmt/format.h>

#include <numbers>
#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto {

using namespace detail;

namespace {

Matrix3 rotation_of(const Period& period, int dimension) {
  const Point axis = period.axis / norm(period.axis);
  if (!std::isfinite(period.angle + norm(axis)))
    throw InputError(
        fmt::format("a period has the angle {} and the axis {}; both must be finite, and the axis not zero",
                    period.angle, to_string(period.axis)));
  if (std::remainder(period.angle, 360) == 0) return identity;
  if (dimension == 1 || (dimension == 2 && std::abs(axis[2]) != 1))
    throw InputError(dimension == 1 ? "a period of a 1D mesh can have no angle"
                                    : "a period of a 2D mesh can only turn about the z axis");
  const auto exact = [](double x) { return std::abs(x) < 1e-15 ? 0 : x; };
  const double radians = std::remainder(period.angle, 360) * std::numbers::pi / 180;
  const double cosine = exact(std::cos(radians)), sine = exact(std::sin(radians));
  return transpose(generate<3>([&](int i) {
    const Point along = axis[i] * axis;
    return along + cosine * (identity[i] - along) + sine * cross(axis, identity[i]);
  }));
}

/// The centre of the box round the vertices of some facets, once they are turned. Collective.
Point centre_of(const Mesh& mesh, const std::vector<bool>& facets, const Matrix3& rotation) {
  Bounds box;
  for (Index e = 0; e < mesh.entity_count(); ++e)
    if (facets[e])
      for (const Index vertex : mesh.entity_vertices(e)) box.include(rotation * mesh.position(vertex));
  all_reduce<double>(mesh.comm(), box.lower.entries, MPI_MIN);
  all_reduce<double>(mesh.comm(), box.upper.entries, MPI_MAX);
  return (box.lower + box.upper) / 2;
}

bool are_alike(const Isometry& a, const Isometry& b, const Point& x, double diameter) {
  const Matrix3 turn = a.rotation - b.rotation;
  return norm(a(x) - b(x)) <= 1e-6 * diameter && norm(turn[0]) + norm(turn[1]) + norm(turn[2]) <= 1e-6;
}

/// Labels the sides of some more periods in a copy of a mesh. Every call is collective.
class Sides {
 public:
  explicit Sides(const Mesh& mesh)
      : store_(std::make_shared<MeshStore>(mesh.store())), mesh_(store_), periods_(periods_of(mesh)) {
    if (mesh.has_side_nodes())
      throw InputError("a mesh with side nodes cannot be made periodic; use split_side_nodes() first");
  }

  /// `facets` are those of `like`, then those of `on`. Any that are joined by this motion already stay as they are.
  void add(const Period& period, std::array<std::vector<bool>, 2> facets) {
    refuse_where(facets[0], "is on both sides of one period", [&](Index e) { return facets[1][e]; });
    Isometry motion{rotation_of(period, mesh_.dimension())};
    motion.shift = centre_of(mesh_, facets[1], identity) - centre_of(mesh_, facets[0], motion.rotation);
    bool is_new = false;
    for (const int k : {0, 1}) {
      if (!any(mesh_.comm(), std::ranges::count(facets[k], true) > 0))
        throw InputError("a side of a period has no facets");
      refuse_where(facets[k], "lies inside the mesh, and only boundary facets can be periodic",
                   [&](Index e) { return !mesh_.is_boundary_facet(e); });
      refuse_where(facets[k], "is joined to another side already", [&](Index e) {
        const int side = side_at(e);
        return side >= 0 && !are_alike(side % 2 == k ? motion : motion.inverse(), periods_[side / 2],
                                       vertex_mean(mesh_, e), mesh_.diameter());
      });
      for (Index e = 0; e < mesh_.entity_count(); ++e) facets[k][e] = facets[k][e] && side_at(e) < 0;
      is_new = is_new || std::ranges::count(facets[k], true) > 0;
    }
    if (!any(mesh_.comm(), is_new)) return;
    if (std::ssize(periods_) == most_periods)
      throw InputError(fmt::format("a mesh can have at most {} periods; give several groups to one", most_periods));
    for (const int k : {0, 1}) add_to_side(*store_, 2 * static_cast<int>(periods_.size()) + k, facets[k]);
    periods_.push_back(motion);
  }

  bool has_more() const { return periods_.size() > periods_of(mesh_).size(); }
  Mesh joined() const { return with_sides_joined(mesh_, periods_); }

 private:
  int side_at(Index entity) const { return store_->frame.side(store_->labels[entity]); }

  /// The message gives the first such facet by position, and so is the same on any number of ranks.
  void refuse_where(const std::vector<bool>& facets, std::string_view fault, const std::function<bool(Index)>& holds) {
    const auto key = [](const Point& x) { return std::tuple(x[0], x[1], x[2]); };
    std::vector<Point> places;
    for (Index e = 0; e < mesh_.entity_count(); ++e)
      if (facets[e] && holds(e)) places.push_back(vertex_mean(mesh_, e));
    if (!places.empty()) places = {std::ranges::min(places, {}, key)};
    places = gather_all(mesh_.comm(), places);
    if (!places.empty())
      throw InputError(fmt::format("the facet of {} round {} {}", store_->frame.source,
                                   to_string(std::ranges::min(places, {}, key), mesh_.dimension()), fault));
  }

  std::shared_ptr<MeshStore> store_;
  Mesh mesh_;
  std::vector<Isometry> periods_;
};

}  // namespace

Mesh periodic(const Mesh& mesh, const std::vector<Period>& periods) {
  if (periods.empty()) return mesh;
  Sides sides(mesh);
  for (const Period& period : periods)
    sides.add(period, {mesh.select(period.like, mesh.dimension() - 1), mesh.select(period.on, mesh.dimension() - 1)});
  return sides.has_more() ? sides.joined() : mesh;
}

Mesh detail::with_links(const Mesh& mesh, const MeshData& data) {
  const auto links = gather_all(mesh.comm(), rank(mesh.comm()) == 0 ? data.links : std::vector<MeshData::Link>());
  if (links.empty()) return mesh;
  const auto facets_of = [&](int group) {
    if (group < 0 || group >= std::ssize(mesh.groups()) || mesh.groups()[group].dimension != mesh.dimension() - 1)
      throw InputError(fmt::format("a link of {} names the group {}, which is not the position of a group of facets",
                                   mesh.store().frame.source, group));
    std::vector<bool> facets(mesh.entity_count());
    for (Index e = mesh.first_entity(mesh.dimension() - 1); e < mesh.first_entity(mesh.dimension()); ++e)
      facets[e] = std::ranges::count(groups_of(mesh, e), group) > 0;
    return facets;
  };
  Sides sides(mesh);
  for (const MeshData::Link& link : links)
    sides.add({.angle = link.angle, .axis = link.axis}, {facets_of(link.like), facets_of(link.on)});
  return sides.joined();
}

Mesh detail::mesh_of_file(MeshData& data, MPI_Comm comm) {
  std::vector<MeshData::Link> links = std::exchange(data.links, {});
  Mesh plain(data, comm);
  data.links = std::move(links);
  try {
    return with_links(plain, data);
  } catch (const InputError& error) {
    data.warnings.push_back(fmt::format("the periodic links are not honoured: {}", error.what()));
    return plain;
  }
}

}  // namespace lobatto
