#pragma once

#include <string>
#include <utility>
#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto::driver {

/// The greatest number up to a positive x that is 1, 2 or 5 times a power of ten.
double round_down(double x);

/// x to the decimal place of the leading digit of a positive `unit`.
std::string to_place_of(double x, double unit);

/// Round numbers between low and high with their labels: roughly `count`, and at least one.
std::vector<std::pair<double, std::string>> even_ticks(double low, double high, double count);

/// "(x, y)", to about a thousandth of the mesh's size.
std::string rough_place(const Point& x, const Mesh& mesh);

}  // namespace lobatto::driver
