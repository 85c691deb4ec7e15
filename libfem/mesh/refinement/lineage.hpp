#pragma once

#include <lobatto/mesh/refinement/leaf.hpp>

/// What lets a cut be undone. Each part remembers the cut that made it, and the first part all those before.
namespace lobatto::detail {

struct Birth {
  GlobalId parent = 0;
  int parts = 0;
  bool is_graded = false;  ///< Whether the cut made vertices that could not hang, being no midpoints.
};

/// Nothing if the leaf does not remember.
std::optional<Birth> birth_of(const Leaf& leaf);

/// Leaf::lineage for one of the parts of a cut.
std::vector<std::int64_t> lineage_of(const Leaf& parent, const Polytopes& parts, std::size_t number);

/// The parent of all parts of one cut.
Leaf reunited(std::span<const Leaf* const> parts);

}  // namespace lobatto::detail
