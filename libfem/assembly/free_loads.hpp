#pragma once

#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/numbering.hpp>

/// Between a load on all unknowns of a space, in Cartesian components, and that on the free ones. Both are collective.
namespace lobatto::detail {

inline void pick_load(const Numbering& free, const Constraints& constraints, std::vector<double> load, Vec vec) {
  constraints.to_frames(load);
  free.pick_load(load, vec);
}

inline std::vector<double> load_of(const Numbering& free, const Constraints& constraints, Vec vec) {
  std::vector<double> load(free.layout().size());
  free.put_load(vec, load);
  free.layout().halo().update(std::span(load));
  constraints.from_frames(load);
  return load;
}

}  // namespace lobatto::detail
