#include "report/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lobatto::driver {
namespace {

int exponent_of(double x) { return static_cast<int>(std::floor(std::log10(std::abs(x)) + 1e-9)); }

}  // namespace

double round_down(double x) {
  const double power = std::pow(10.0, exponent_of(x));
  return power * (x >= 5 * power ? 5 : x >= 2 * power ? 2 : 1);
}

std::string to_place_of(double x, double unit) {
  const double place = std::pow(10.0, exponent_of(unit)), rounded = place * std::round(x / place);
  if (rounded == 0) return "0";
  const int exponent = exponent_of(rounded), digits = std::min(exponent - exponent_of(unit) + 1, 15);
  if (exponent >= -3 && exponent < 5) return fmt::format("{:.{}g}", rounded, std::max(digits, 5));
  return fmt::format("{:.{}g}e{}", rounded / std::pow(10.0, exponent), digits, exponent);
}

std::vector<std::pair<double, std::string>> even_ticks(double low, double high, double count) {
  const double step = round_down((high - low) * (count < 1 ? 1 : std::min(1.0, 1.7 / count)) * 1.001);
  std::vector<std::pair<double, std::string>> ticks;
  const double first = std::ceil(low / step - 1e-3);
  for (int k = 0; first + k <= high / step + 1e-3 && (k == 0 || count > 0.3); ++k)
    ticks.emplace_back((first + k) * step, to_place_of((first + k) * step, step));
  return ticks;
}

std::string rough_place(const Point& x, const Mesh& mesh) {
  std::string text;
  for (int axis = 0; axis < mesh.dimension(); ++axis)
    text += (axis == 0 ? "(" : ", ") + to_place_of(x[axis], 3e-3 * mesh.diameter());
  return text + ')';
}

}  // namespace lobatto::driver
