#pragma once

#include <string>

namespace lobatto::driver {

/// A URL that holds a PNG image. `rows` has, for each row, a zero and then the red, green and blue of each pixel.
std::string png_url(int width, int height, const std::string& rows);

}  // namespace lobatto::driver
