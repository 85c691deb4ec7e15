#include "report/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/io/vtk_xml.hpp>

#include "report/numbers.hpp"

namespace lobatto::driver {
namespace {

constexpr double right = 362, top = 8, bottom = 232;
constexpr std::size_t most_dots = 40;
constexpr const char* colours[] = {"#1f6fb2", "#d95f02", "#1b9e77", "#7b4fb5", "#d6277f", "#8c6d1f",
                                   "#17a5c2", "#555f6b", "#d62728", "#7ca521", "#111111"};

using Ticks = std::vector<std::pair<double, std::string>>;

/// A range of numbers, or of their logarithms to the base 10, and where it is drawn.
struct Axis {
  double from, to;
  bool logarithmic = true;
  double low = HUGE_VAL, high = -HUGE_VAL;

  double scaled(double value) const { return logarithmic ? std::log10(value) : value; }
  bool shows(double value) const { return std::isfinite(scaled(value)); }
  void include(double value) {
    low = std::min(low, scaled(value));
    high = std::max(high, scaled(value));
  }
  /// Leaves room at the ends, and does not magnify round-off.
  void widen() {
    const double room = logarithmic ? 0.08 : std::max({0.06 * (high - low), 1e-10 * std::abs(high), 1e-300});
    low -= room;
    high += room;
  }
  double at(double value) const { return from + (to - from) * (scaled(value) - low) / (high - low); }

  Ticks ticks() const {
    if (!logarithmic) return even_ticks(low, high, 5);
    const double span = high - low;
    Ticks ticks;
    for (int power = static_cast<int>(std::floor(low)); power <= high; power += 1 + static_cast<int>(span / 10))
      for (const int digit : {1, 2, 3, 5, 7}) {
        const bool wanted = digit == 1 || span < 0.7 || (span < 2.2 && (digit == 2 || digit == 5));
        const double exponent = power + std::log10(digit), value = digit * std::pow(10.0, power);
        if (wanted && exponent >= low && exponent <= high)
          ticks.emplace_back(value, power < 0 ? fmt::format("{}e{}", digit, power) : to_place_of(value, value));
      }
    return ticks.size() < 2 ? even_ticks(std::pow(10.0, low), std::pow(10.0, high), 3) : ticks;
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
  for (const auto& [n, label] : x.ticks())
    svg += line(x.at(n), top, x.at(n), bottom, style) + text_at(x.at(n), bottom + 15, "middle", label);
  for (const auto& [value, label] : y.ticks())
    svg += line(x.from, y.at(value), right, y.at(value), style) + text_at(x.from - 5, y.at(value) + 4, "end", label);
  svg += fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#8894a2"/>)", x.from, top, bottom, right);
  return svg + text_at((x.from + right) / 2, bottom + 31, "middle", x.logarithmic ? "unknowns" : "time");
}

std::string coordinates(const Curve& curve, const Axis& x, const Axis& y) {
  std::string text;
  for (const auto& [n, value] : curve.points)
    if (x.shows(n) && y.shows(value)) text += fmt::format("{:.1f},{:.1f} ", x.at(n), y.at(value));
  return text;
}

}  // namespace

std::string to_svg(const Plot& plot) {
  Axis x{0, right, !plot.is_over_time}, y{bottom, top, plot.logarithmic};
  std::vector<Curve> curves = plot.curves;
  for (Curve& curve : curves) {
    std::erase_if(curve.points, [&](const auto& point) { return !x.shows(point.first) || !y.shows(point.second); });
    for (const auto& [n, value] : curve.points) {
      x.include(n);
      y.include(value);
    }
  }
  std::erase_if(curves, [](const Curve& curve) { return curve.points.empty(); });
  if (curves.empty()) return "";
  const auto [last_n, last] = curves[0].points.back();
  const bool has_bar = plot.last_error > 0 && std::isfinite(plot.last_error);
  if (has_bar)
    for (const double end : {last - plot.last_error, last + plot.last_error}) y.include(end);
  if (plot.tolerance > 0) y.include(plot.tolerance);
  x.widen();
  y.widen();
  for (const auto& tick : y.ticks()) x.from = std::max(x.from, 10 + 7.5 * tick.second.size());

  constexpr double legend = bottom + 50, row_height = 16;
  const std::size_t rows = curves[0].name.empty() ? 0 : (curves.size() + 1) / 2;
  std::string svg =
      fmt::format(R"(<svg viewBox="0 0 370 {}" role="img">)", legend - 10 + row_height * rows) + grid(x, y);
  Curve band = plot.lower;
  band.points.insert(band.points.end(), plot.upper.points.rbegin(), plot.upper.points.rend());
  if (!plot.upper.points.empty())
    svg += fmt::format(R"(<polygon id="bracket" points="{}" fill="#1f6fb2" opacity="0.15"/>)", coordinates(band, x, y));
  if (plot.tolerance > 0)
    svg +=
        line(x.from, y.at(plot.tolerance), right, y.at(plot.tolerance), R"(stroke="#1d2733" stroke-dasharray="2 3")") +
        text_at(x.from + 6, y.at(plot.tolerance) - 4, "start", "tolerance");
  if (has_bar)
    svg += fmt::format(R"(<path class="error" d="M{:.1f} {:.1f}h-5h10h-5V{:.1f}h-5h10"/>)", x.at(last_n),
                       y.at(last - plot.last_error), y.at(last + plot.last_error));
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const char* colour = colours[i % std::size(colours)];
    const std::string style = fmt::format(R"(fill="none" stroke="{}" stroke-width="1.8"{})", colour,
                                          curves[i].dashed ? R"( stroke-dasharray="5 3")" : "");
    svg += fmt::format("\n<polyline points=\"{}\" {}/>", coordinates(curves[i], x, y), style);
    for (const auto& [n, value] : curves[i].points)
      if (!plot.is_over_time || curves[i].points.size() <= most_dots)
        svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.4" fill="{}"/>)", x.at(n), y.at(value), colour);
    if (rows == 0) continue;
    const std::size_t column = i / rows;
    const double key_x = 6 + 175.0 * column, key_y = legend + row_height * (i % rows);
    svg += line(key_x, key_y - 4, key_x + 20, key_y - 4, style) + text_at(key_x + 25, key_y, "start", curves[i].name);
  }
  return svg + "</svg>";
}

}  // namespace lobatto::driver
