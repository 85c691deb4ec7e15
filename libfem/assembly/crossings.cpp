#include <lobatto/assembly/crossings.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

std::vector<double> turned(const Matrix3& turn, std::vector<double> u) {
  Point first;
  const auto count = std::min<std::size_t>(u.size(), 3);
  std::copy_n(u.begin(), count, first.entries);
  first = turn * first;
  std::copy_n(first.entries, count, u.begin());
  return u;
}

/// The sides that some facets make up. Collective.
std::vector<int> sides_of(const Mesh& mesh, const Selection& facets) {
  const std::vector<bool> selected = mesh.select(facets, mesh.dimension() - 1);
  const auto count = static_cast<int>(2 * periods_of(mesh).size());
  std::vector<int> has(2 * (count + 1));  // Whether facets on no side, and those on each, are left out or selected.
  for (Index e = mesh.first_entity(mesh.dimension() - 1); e < mesh.first_entity(mesh.dimension()); ++e)
    has[2 * (side_of(mesh, e) + 1) + (selected[e] ? 1 : 0)] = 1;
  all_reduce(mesh.comm(), std::span(has), MPI_MAX);
  const auto refuse = [&](std::string_view fault) {
    throw InputError(fmt::format("a jump is given on \"{}\", {}", fmt::join(facets.groups, ", "), fault));
  };
  if (has[1] != 0) refuse("where the mesh is not periodic; join the sides by periodic() first");
  std::vector<int> sides;
  for (int side = 0; side < count; ++side) {
    if (has[2 * side + 3] == 0) continue;
    if (has[2 * side + 2] != 0) refuse("which is only a part of a periodic side; name all its groups");
    if (!sides.empty() && sides.back() == (side ^ 1)) refuse("which holds both sides of a period; name one of them");
    sides.push_back(side);
  }
  return sides;
}

}  // namespace

bool has_free_sides(const Problem& problem, const Mesh& mesh) {
  if (!is_periodic(mesh)) return false;
  bool found = false;
  for (int c = 0; c < problem.components(); ++c) {
    std::vector<bool> held(mesh.entity_count());
    for (const Problem::Prescription& prescription : problem.prescriptions()) {
      if (prescription.component != c) continue;
      const std::vector<bool> selected = select_below(mesh, prescription.on);
      for (const auto& [entity, paths] : joined_entities(mesh)) held[entity] = held[entity] || selected[entity];
    }
    for (const auto& [entity, paths] : joined_entities(mesh))
      found = found || (side_of(mesh, entity) >= 0 && !held[entity]);
  }
  return any(mesh.comm(), found);
}

bool has_turning_vector(const Problem& problem, const Mesh& mesh) {
  if (std::ranges::all_of(periods_of(mesh), [](const Isometry& period) { return period.rotation == identity; }))
    return false;
  const bool has_enough = problem.components() >= mesh.dimension();
  const std::optional<bool> is_vector = problem.is_vector();
  if (has_enough && !is_vector && has_free_sides(problem, mesh))
    throw InputError(
        fmt::format("a period of the mesh has an angle, so the problem must say by set_vector() whether its first {} "
                    "components turn with it, as those of a displacement or a velocity do",
                    mesh.dimension()));
  if (!has_enough && is_vector == true)
    throw InputError(fmt::format("a vector needs a component for each of the {} axes, but the problem has {}",
                                 mesh.dimension(), problem.components()));
  return is_vector == true;
}

Halo joined_halo(const Space& space) {
  return is_periodic(space.mesh()) ? joined_halo(space.mesh()).expanded(space.first_modes()) : space.halo(1);
}

Crossings::Crossings(const Problem& problem, const Mesh& mesh) : components_(problem.components()) {
  const bool turns = has_turning_vector(problem, mesh);
  for (const Isometry& period : periods_of(mesh))
    for (const Matrix3& rotation : {period.rotation, transpose(period.rotation)})
      sides_.push_back({turns ? rotation : identity, std::vector<double>(components_)});
  for (const Problem::Jump& jump : problem.jumps()) {
    for (const int side : sides_of(mesh, jump.on)) {
      Crossing &hither = sides_[side ^ 1], &back = sides_[side];
      hither.jump[jump.component] = jump.value;
      back.jump = turned(back.turn, hither.jump);
      for (double& entry : back.jump) entry = -entry;
    }
  }
}

Crossing Crossings::along(Path path) const {
  Crossing whole{identity, std::vector<double>(components_)};
  for (const int side : sides_along(path)) {
    const auto& [turn, jump] = sides_[side];
    whole = {turn * whole.turn, turned(turn, whole.jump)};
    std::ranges::transform(whole.jump, jump, whole.jump.begin(), std::plus());
  }
  return whole;
}

}  // namespace lobatto::detail
