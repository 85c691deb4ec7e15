#include <lobatto/space/layout.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

Layout::Layout(Space space, int components)
    : space_(std::move(space)), components_(components), first_modes_(space_.first_modes()) {
  if (components < 1) throw InputError(fmt::format("a field has {} components; it needs at least 1", components));
  // The matrix-free operator keeps a sign in the two lowest bits of an index.
  if (const GlobalId most = GlobalId{space_.most_modes()} * components; most > std::numeric_limits<Index>::max() / 4)
    throw InputError(
        fmt::format("one rank would hold {} unknowns, too many for its 32-bit indices; use more ranks", most));
}

Index Layout::entity(Index unknown) const {
  return static_cast<Index>(std::ranges::upper_bound(first_modes_, unknown / components_) - first_modes_.begin()) - 1;
}

void Layout::cell_unknowns(Index cell, std::vector<Index>& unknowns) const {
  unknowns.clear();
  for (const Index entity : space_.carriers(cell))
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) unknowns.push_back(i);
}

void Layout::gather(Index cell, std::span<const double> all, std::vector<double>& part) const {
  const auto entities = space_.carriers(cell);
  std::size_t size = 0;
  for (const Index entity : entities) size += count(entity);
  part.resize(size);
  auto next = part.begin();
  for (const Index entity : entities)
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) *next++ = all[i];
}

void Layout::add(Index cell, std::span<const double> part, std::span<double> all, double factor) const {
  auto next = part.begin();
  for (const Index entity : space_.carriers(cell))
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) all[i] += factor * *next++;
}

Halo Layout::halo() const { return space_.halo(components_); }

}  // namespace lobatto::detail
