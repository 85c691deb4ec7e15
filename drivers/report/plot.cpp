#include "report/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/io/vtk_xml.hpp>

namespace lobatto::driver {
namespace {

constexpr double left = 46, right = 362, top = 8, bottom = 322;
constexpr const char* colours[] = {"#1f6fb2", "#d95f02", "#1b9e77", "#7b4fb5", "#d6277f", "#8c6d1f",
                                   "#17a5c2", "#555f6b", "#d62728", "#7ca521", "#111111"};

bool is_drawable(const std::pair<double, double>& point) {
  return point.first > 0 && point.second > 0 && std::isfinite(point.second);
}

/// A range of logarithms to the base 10, and where it is drawn.
struct Axis {
  double from, to;
  double low = HUGE_VAL, high = -HUGE_VAL;

  void include(double value) {
    low = std::min(low, std::log10(value) - 0.08);
    high = std::max(high, std::log10(value) + 0.08);
  }
  double at(double value) const { return from + (to - from) * (std::log10(value) - low) / (high - low); }

  std::vector<double> ticks() const {
    const double span = high - low;
    std::vector<double> values;
    for (int power = static_cast<int>(std::floor(low)); power <= high; power += 1 + static_cast<int>(span / 10))
      for (const int digit : {1, 2, 3, 5, 7}) {
        const bool wanted = digit == 1 || span < 0.7 || (span < 2.2 && (digit == 2 || digit == 5));
        const double exponent = power + std::log10(digit);
        if (wanted && exponent >= low && exponent <= high) values.push_back(digit * std::pow(10.0, power));
      }
    return values;
  }
};

std::string text_at(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     detail::escape_markup(text));
}

std::string line(double x0, double y0, double x1, double y1, std::string_view style) {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" {}/>)", x0, y0, x1, y1, style);
}

std::string grid(const Axis& x, const Axis& y) {
  constexpr std::string_view style = R"(stroke="#e1e6eb")";
  std::string svg;
  for (const double n : x.ticks())
    svg += line(x.at(n), top, x.at(n), bottom, style) +
           text_at(x.at(n), bottom + 15, "middle", fmt::format(fmt::runtime(n < 1e5 ? "{:.0f}" : "{:.0e}"), n));
  for (const double e : y.ticks())
    svg += line(left, y.at(e), right, y.at(e), style) + text_at(left - 5, y.at(e) + 4, "end", fmt::format("{:.0e}", e));
  svg += fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#8894a2"/>)", left, top, bottom, right);
  return svg + text_at((left + right) / 2, bottom + 31, "middle", "unknowns");
}

std::string coordinates(const Curve& curve, const Axis& x, const Axis& y) {
  std::string text;
  for (const auto& point : curve.points)
    if (is_drawable(point)) text += fmt::format("{:.1f},{:.1f} ", x.at(point.first), y.at(point.second));
  return text;
}

}  // namespace

std::string to_svg(const Plot& plot) {
  Axis x{left, right}, y{bottom, top};
  std::vector<const Curve*> curves;
  for (const Curve& curve : plot.curves) {
    if (std::any_of(curve.points.begin(), curve.points.end(), is_drawable)) curves.push_back(&curve);
    for (const auto& point : curve.points)
      if (is_drawable(point)) {
        x.include(point.first);
        y.include(point.second);
      }
  }
  if (curves.empty()) return "";
  if (plot.tolerance > 0) y.include(plot.tolerance);

  constexpr double legend = bottom + 50, row_height = 16;
  const std::size_t rows = (curves.size() + 1) / 2;
  std::string svg = fmt::format(R"(<svg viewBox="0 0 370 {}" role="img">)", legend + row_height * rows) + grid(x, y);
  Curve band = plot.lower;
  band.points.insert(band.points.end(), plot.upper.points.rbegin(), plot.upper.points.rend());
  if (!plot.upper.points.empty())
    svg += fmt::format(R"(<polygon id="bracket" points="{}" fill="#1f6fb2" opacity="0.15"/>)", coordinates(band, x, y));
  if (plot.tolerance > 0)
    svg += line(left, y.at(plot.tolerance), right, y.at(plot.tolerance), R"(stroke="#1d2733" stroke-dasharray="2 3")") +
           text_at(left + 6, y.at(plot.tolerance) - 4, "start", "tolerance");
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const char* colour = colours[i % std::size(colours)];
    const std::string style = fmt::format(R"(fill="none" stroke="{}" stroke-width="1.8"{})", colour,
                                          curves[i]->dashed ? R"( stroke-dasharray="5 3")" : "");
    svg += fmt::format("\n<polyline points=\"{}\" {}/>", coordinates(*curves[i], x, y), style);
    for (const auto& point : curves[i]->points)
      if (is_drawable(point))
        svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.4" fill="{}"/>)", x.at(point.first),
                           y.at(point.second), colour);
    const std::size_t column = i / rows;
    const double key_x = 6 + 175.0 * column, key_y = legend + row_height * (i % rows);
    svg += line(key_x, key_y - 4, key_x + 20, key_y - 4, style) + text_at(key_x + 25, key_y, "start", curves[i]->name);
  }
  return svg + "</svg>";
}

}  // namespace lobatto::driver
