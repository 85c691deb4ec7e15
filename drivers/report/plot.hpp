#pragma once

#include <string>
#include <vector>

namespace lobatto::driver {

/// Values against numbers of unknowns, or against the time. Points that the axes cannot show are left out.
struct Curve {
  std::string name;
  std::vector<std::pair<double, double>> points;
  bool dashed = false;
};

struct Plot {
  std::vector<Curve> curves;
  Curve lower, upper;         ///< The region between these is shaded.
  double tolerance = 0;       ///< Drawn as a level line, if positive.
  bool logarithmic = true;    ///< Of the values. The axis of the unknowns always is.
  double last_error = 0;      ///< Drawn as a bar through the last point of the first curve, if positive.
  bool is_over_time = false;  ///< The first axis is then that of the time, and even.
};

/// An SVG picture, or nothing if there is no point to draw.
std::string to_svg(const Plot& plot);

}  // namespace lobatto::driver
