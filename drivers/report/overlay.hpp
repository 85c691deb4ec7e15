#pragma once

#include <string>

#include "report/raster.hpp"

namespace lobatto::driver {

// Each of these is SVG to lay over the image of a raster. Its place scales with the image, and its size does not.

/// Axes with their ticks in 1D and 2D, and the directions of x, y and z in 3D.
std::string axes_mark(const Camera& camera);

/// A ring with a word beside it, of a class of report.css. It is dashed if the point is hidden.
std::string point_mark(const Raster& raster, const Point& x, std::string_view kind, std::string_view word);

/// A straight line, of a class of report.css; nothing if its middle is hidden.
std::string line_mark(const Raster& raster, const Point& from, const Point& to, std::string_view kind);

/// An arrow of a length up to 1 that starts at x or, if it `pushes`, ends there; nothing if x is hidden.
std::string arrow_mark(const Raster& raster, const Point& x, const Point& arrow, bool pushes);

}  // namespace lobatto::driver
