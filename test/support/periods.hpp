#pragma once

#include <lobatto/mesh/periodic.hpp>

namespace lobatto::test {

/// The periods of a box along its first axes.
inline std::vector<Period> box_periods(int count) {
  std::vector<Period> periods{{"xmax", "xmin"}, {"ymax", "ymin"}, {"zmax", "zmin"}};
  periods.resize(count);
  return periods;
}

/// The period that makes a box from the origin one quarter of a body.
inline const Period quarter_turn{"xmin", "ymin", 90};

}  // namespace lobatto::test
