#pragma once

#include <string>
#include <vector>

namespace lobatto::driver {

/// Errors against numbers of unknowns. Points that are not positive are left out.
struct Curve {
  std::string name;
  std::vector<std::pair<double, double>> points;
  bool dashed = false;
};

struct Plot {
  std::vector<Curve> curves;
  Curve lower, upper;    ///< The region between these is shaded.
  double tolerance = 0;  ///< Drawn as a level line, if positive.
};

/// An SVG picture with logarithmic axes, or nothing if there is no point to draw.
std::string to_svg(const Plot& plot);

}  // namespace lobatto::driver
