#pragma once

#include <string>

#include "report/raster.hpp"

namespace lobatto::driver {

// Each of these is HTML: an embedded PNG image with its colour scale below it.

/// The cells, coloured by their degree.
std::string degree_picture(const Raster& raster, int lowest, int highest);

/// The values, in bands of colour. With `clip_peaks` the scale ends below the highest values, which at a singularity
/// would leave no colours for the rest.
std::string value_picture(const Raster& raster, bool clip_peaks);

}  // namespace lobatto::driver
