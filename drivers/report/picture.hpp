#pragma once

#include <string>

#include "report/raster.hpp"

namespace lobatto::driver {

using Colour = Point;  ///< Red, green and blue, from 0 to 255.
using Palette = std::vector<Colour>;

/// `count` colours evenly spaced along a path through `stops`.
Palette palette(const Palette& stops, int count);

/// How a raster is shown.
struct Look {
  std::string_view what;  ///< For those who cannot see the image.
  Palette colours;
  std::optional<int> first_label;  ///< If given, the colours go by label from this one on, and else by value.
  double ink = 0;                  ///< How dark the edges of cells are, from 0 to 1.
};

// The rest give HTML.

/// An embedded image with axes and further `marks` over it, in front of the grey shadow of another raster, if one is
/// given. Empty on the ranks that have no pixels.
std::string view(const Raster& raster, const Look& look, const std::string& marks = "", const Raster* shadow = nullptr);

/// A bar of colours, with a label for each or with labels that are spread from one end to the other.
std::string colour_scale(const Palette& colours, const std::vector<std::string>& labels);

/// A small square of the colour.
std::string swatch(const Colour& colour);

/// `views` side by side under a caption, and `below` under them. Empty if there are no views.
std::string figure(std::string_view caption, const std::string& views, const std::string& below = "");

/// A line of small text under a figure.
std::string note(std::string_view text);

}  // namespace lobatto::driver
