#include <lobatto/physics/fan.hpp>

#include <algorithm>
#include <numbers>
#include <optional>

namespace lobatto::detail {
namespace {

Point unit_across(const Point& direction, const Point& axis) {
  const Point across = direction - dot(direction, axis) * axis;
  return across / norm(across);
}

/// By differences, since the map's Jacobian may be singular on the ridge.
std::optional<Slice> slice_of(const Mesh& mesh, Index cell, Index ridge) {
  constexpr double step = 1e-5;
  const auto entities = mesh.cell_entities(cell);
  const auto own = static_cast<int>(std::ranges::find(entities, ridge) - entities.begin());
  if (own == std::ssize(entities)) return std::nullopt;
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const bool is_edge = mesh.dimension() == 3;
  Slice slice{cell, reference.embed(own, {is_edge ? 0.5 : 0})};
  for (int facet = reference.first_facet(), count = 0; count < 2; ++facet)
    if (std::ranges::count(reference.entities[facet].closure, own) > 0) slice.sides[count++] = {entities[facet], facet};

  const std::array points{
      slice.middle, slice.towards(mesh, slice.sides[0].local, step), slice.towards(mesh, slice.sides[1].local, step),
      slice.towards(mesh, reference.interior(), step), is_edge ? reference.embed(own, {0.5 + step}) : slice.middle};
  thread_local MappedPoints mapped;
  mesh.map(cell, points, mapped);
  const auto direction = [&](int k) { return mapped.positions[k] - mapped.positions[0]; };
  const Point axis = is_edge ? direction(4) / norm(direction(4)) : identity[2];
  for (int side = 0; side < 2; ++side) slice.sides[side].along = unit_across(direction(1 + side), axis);
  slice.inward = unit_across(direction(3), axis);
  return std::isfinite(slice.angle()) ? std::optional(slice) : std::nullopt;
}

/// Takes the slice with a side that `is_entry` out of the rest, and turns it so that this side comes first.
template <class IsEntry>
std::optional<Slice> take(std::vector<Slice>& rest, IsEntry is_entry) {
  for (auto slice = rest.begin(); slice != rest.end(); ++slice) {
    if (is_entry(slice->sides[1].facet)) std::swap(slice->sides[0], slice->sides[1]);
    if (!is_entry(slice->sides[0].facet)) continue;
    const Slice taken = *slice;
    rest.erase(slice);
    return taken;
  }
  return std::nullopt;
}

}  // namespace

Point Slice::normal(int side) const { return -unit_across(inward, sides[side].along); }

double Slice::angle() const {
  const double turn = std::atan2(-dot(sides[1].along, normal(0)), dot(sides[1].along, sides[0].along));
  return turn < 0 ? turn + 2 * std::numbers::pi : turn;
}

Point Slice::towards(const Mesh& mesh, int entity, double fraction) const {
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  return middle +
         fraction * (reference.embed(entity, reference_cell(reference.entities[entity].shape).centre()) - middle);
}

std::vector<Fan> fans_round(const Mesh& mesh, Index ridge, const std::vector<bool>& walls) {
  std::vector<Slice> rest;
  for (const Index cell : mesh.entity_cells(ridge)) {
    const std::optional<Slice> slice = slice_of(mesh, cell, ridge);
    if (!slice) return {};
    rest.push_back(*slice);
  }
  std::ranges::sort(rest, {}, [&](const Slice& slice) { return mesh.cell_id(slice.cell); });

  std::vector<Fan> fans;
  while (!rest.empty()) {
    std::optional<Slice> next = take(rest, [&](Index facet) { return walls[facet]; });
    Fan& fan = fans.emplace_back(Fan{{}, !next});
    if (!next) next = take(rest, [](Index) { return true; });
    for (;;) {
      if (!next) return {};
      fan.slices.push_back(*next);
      const Index exit = next->sides[1].facet;
      if (walls[exit] || exit == fan.slices[0].sides[0].facet) break;
      next = take(rest, [&](Index facet) { return facet == exit; });
    }
  }
  return fans;
}

}  // namespace lobatto::detail
