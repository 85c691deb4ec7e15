#include <lobatto/assembly/constraints.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/claims.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/projection.hpp>

namespace lobatto::detail {
namespace {

/// Directions closer than this count as one.
constexpr double parallel_within = 1e-6;

/// Calls visit(cell, facet, entity), with the cell's numbers, for each owned entity in the closure of each selected
/// one. If that is no facet, `facet` is -1. The order does not depend on the partition.
template <class Visit>
void for_each_in_closure(const Mesh& mesh, const std::vector<bool>& selected, Visit visit) {
  collectively(mesh.comm(), [&] {
    std::vector<std::tuple<bool, GlobalId, int, Index>> places;
    for (Index e = 0; e < mesh.first_entity(mesh.dimension()); ++e)
      if (selected[e])
        for (const Index cell : mesh.entity_cells(e))
          if (std::ranges::count(mesh.cell_entities(cell), e) > 0)  // Else it is a side node.
            places.emplace_back(e >= mesh.first_entity(mesh.dimension() - 1), mesh.cell_id(cell),
                                local_entity(mesh, cell, e), cell);
    std::sort(places.begin(), places.end());
    for (const auto& [is_facet, id, place, cell] : places)
      for (const int entity : reference_cell(mesh.cell_shape(cell)).entities[place].closure)
        if (mesh.owns(mesh.cell_entities(cell)[entity])) visit(cell, is_facet ? place : -1, entity);
  });
}

/// The normal of a facet, which must be plane.
Point plane_normal(CellValues& values, Index cell, int facet) {
  values.enter(cell);
  values.place(facet, 3);
  const auto normals = values.sites().normals;
  for (const Point& normal : normals)
    if (norm(normal - normals[0]) > parallel_within)
      throw InputError(fmt::format("symmetry needs a plane boundary, but that of {} is curved",
                                   values.space().mesh().describe_cell(cell)));
  return normals[0];
}

/// What is left of a direction beyond the marked axes of a frame.
Point beyond(const Matrix3& frame, const std::array<bool, 3>& taken, Point direction) {
  for (int c = 0; c < 3; ++c)
    if (taken[c]) direction -= dot(direction, frame[c]) * frame[c];
  return direction;
}

}  // namespace

Constraints::Constraints(const Problem& problem, const Space& space, Scope scope)
    : values_(space, problem.components()), fixed_(values_.coefficients().size()) {
  check_against_fields(problem, space);
  prescribe(problem.on(space.mesh()), scope);
  if (!problem.symmetries().empty()) add_symmetries(problem);
  values_.layout().halo().update(std::span(fixed_));
  if (is_periodic(space.mesh()) || !problem.jumps().empty()) join(problem);
}

void Constraints::prescribe(const Problem& problem, Scope scope) {
  const Mesh& mesh = values_.mesh();
  const Layout layout = values_.layout();

  struct Source {
    const Coefficient* value;
    Index cell;
    int facet, entity;
  };
  std::map<std::pair<Index, int>, Source> sources;  // By entity, and so by dimension, then by component.
  bool homogeneous = true;
  for (const Problem::Prescription& prescription : problem.prescriptions()) {
    homogeneous &= prescription.value.constant() == 0.0;
    std::vector<bool> selected = select_below(mesh, prescription.on);
    if (scope == Scope::facets) std::fill_n(selected.begin(), mesh.first_entity(mesh.dimension() - 1), false);
    for_each_in_closure(mesh, selected, [&](Index cell, int facet, int entity) {
      sources[{mesh.cell_entities(cell)[entity], prescription.component}] = {&prescription.value, cell, facet, entity};
    });
  }
  for (const auto& [key, source] : sources)
    for (int k = 0; k < layout.modes(key.first, key.second); ++k) fixed_[layout.unknown(key.first, key.second, k)] = 1;
  if (homogeneous) return;

  EntityProjection projection(values_);
  auto next = sources.begin();
  for (int dimension = 0; dimension < mesh.dimension(); ++dimension) {
    collectively(mesh.comm(), [&] {
      for (; next != sources.end() && next->first.first < mesh.first_entity(dimension + 1); ++next) {
        const Source& source = next->second;
        projection.fit(source.cell, source.entity, source.facet, next->first.second, 1,
                       [&](const Sites& sites, std::span<double> values) { source.value->evaluate(sites, values); });
      }
    });
    values_.update_ghosts();
  }
}

void Constraints::add_symmetries(const Problem& problem) {
  const Space& space = values_.space();
  const Mesh& mesh = space.mesh();
  const int m = frame_size();
  if (problem.components() < m)
    throw InputError(fmt::format("symmetry needs a component for each of the {} axes, but the problem has {}", m,
                                 problem.components()));

  const Layout layout = values_.layout();
  std::map<Index, std::vector<Point>> normals;
  CellValues values(space);
  for (const Selection& selection : problem.symmetries())
    for_each_in_closure(mesh, mesh.select(selection, mesh.dimension() - 1), [&](Index cell, int facet, int entity) {
      normals[mesh.cell_entities(cell)[entity]].push_back(plane_normal(values, cell, facet));
    });

  // A prescribed component keeps its axis. Each further normal, made orthogonal, takes the place of a free one.
  for (const auto& [entity, directions] : normals) {
    if (layout.count(entity) == 0) continue;
    Matrix3 frame = identity;
    std::array<bool, 3> taken{true, true, true};
    for (int c = 0; c < m; ++c) taken[c] = is_fixed(layout.unknown(entity, c));
    const auto take = [&](const Point& direction) {
      const Point rest = beyond(frame, taken, direction);
      if (norm(rest) < parallel_within) return -1;
      int axis = -1;
      for (int c = 0; c < m; ++c)
        if (!taken[c] && (axis < 0 || std::abs(rest[c]) > std::abs(rest[axis]))) axis = c;
      frame[axis] = std::copysign(1 / norm(rest), rest[axis]) * rest;
      taken[axis] = true;
      return axis;
    };
    for (const Point& normal : directions) {
      const int axis = take(normal);
      for (int k = 0; axis >= 0 && k < layout.modes(entity, axis); ++k) {
        double known = 0;
        for (int c = 0; c < m; ++c)
          if (const Index i = layout.unknown(entity, c, k); is_fixed(i))
            known += dot(normal, frame[c]) * values_.coefficients()[i];
        values_.coefficients()[layout.unknown(entity, axis, k)] = -known / dot(normal, frame[axis]);
        fixed_[layout.unknown(entity, axis, k)] = 1;
      }
    }
    for (int c = 0; c < m; ++c)
      take(std::ranges::max(identity.entries, {}, [&](const Point& axis) { return norm(beyond(frame, taken, axis)); }));
    if (frame != identity) frames_[entity] = frame;
  }
  values_.update_ghosts();

  // Ghosts take their owners' frames, one entry at a time.
  std::vector<double> entries(mesh.entity_count());
  for (int k = 0; k < m * m; ++k) {
    std::ranges::fill(entries, identity[k / m][k % m]);
    for (const auto& [entity, frame] : frames_) entries[entity] = frame[k / m][k % m];
    mesh.halo().update(std::span(entries));
    for (Index entity = 0; entity < mesh.entity_count(); ++entity)
      if (entries[entity] != identity[k / m][k % m])
        frames_.try_emplace(entity, identity).first->second[k / m][k % m] = entries[entity];
  }
}

GlobalId Constraints::free_count() const {
  const Mesh& mesh = values_.mesh();
  const Layout layout = values_.layout();
  GlobalId count = 0;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    if (is_original(mesh, entity))
      count += std::count(fixed_.begin() + layout.first(entity), fixed_.begin() + layout.first(entity + 1), 0);
  return sum(mesh.comm(), count);
}

void Constraints::share_pins() {
  if (copies_) copies_->combine(std::span(fixed_), MPI_MAX);
}

void Constraints::sum_copies(std::span<double> forces) const {
  if (!copies_) return;
  const Layout& layout = values_.layout();
  for (const Halo::Ghost& ghost : values_.mesh().halo().ghosts())
    std::fill_n(forces.begin() + layout.first(ghost.local), layout.count(ghost.local), 0);
  to_frames(forces);
  copies_->combine(forces, MPI_SUM);
  from_frames(forces);
}

void Constraints::impose(Field& field) const {
  to_frames(field.coefficients());
  if (copies_) {
    const std::span<double> u = field.coefficients();
    copies_->update(u);
    std::ranges::transform(u, values_.coefficients(), u.begin(), std::plus());
  }
  for (std::size_t i = 0; i < fixed_.size(); ++i)
    if (fixed_[i] != 0) field.coefficients()[i] = values_.coefficients()[i];
  from_frames(field.coefficients());
}

const Matrix3* Constraints::frame(Index entity) const {
  const auto found = frames_.find(entity);
  return found == frames_.end() ? nullptr : &found->second;
}

void Constraints::to_frames(std::span<double> values) const { rotate(values, false); }
void Constraints::from_frames(std::span<double> values) const { rotate(values, true); }

void Constraints::rotate(std::span<double> values, bool back) const {
  const Layout layout = values_.layout();
  for (const auto& [entity, frame] : frames_) {
    for (int k = 0; k < layout.modes(entity, 0); ++k) {
      Point u;
      for (int c = 0; c < frame_size(); ++c) u[c] = values[layout.unknown(entity, c, k)];
      u = back ? dot(u, frame) : frame * u;
      for (int c = 0; c < frame_size(); ++c) values[layout.unknown(entity, c, k)] = u[c];
    }
  }
}

}  // namespace lobatto::detail
