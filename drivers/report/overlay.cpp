#include "report/overlay.hpp"

#include <fmt/format.h>

#include <cmath>

#include "report/numbers.hpp"

namespace lobatto::driver {
namespace {

/// The attributes of a pixel's place, with `suffix` after the names x and y.
std::string place(const Camera& camera, const Point& pixel, std::string_view suffix = "") {
  return fmt::format(R"(x{0}="{1:.2f}%" y{0}="{2:.2f}%")", suffix, 100 * (pixel[0] + 0.5) / camera.width,
                     100 * (pixel[1] + 0.5) / camera.height);
}

/// `content` is drawn in the page's pixels, from the origin at a pixel of the raster.
std::string at(const Camera& camera, const Point& pixel, std::string_view kind, std::string_view content) {
  return fmt::format(R"(<svg class="{}" {}>{}</svg>)", kind, place(camera, pixel), content);
}

std::string line(const Camera& camera, const Point& from, const Point& to, std::string_view kind) {
  return fmt::format(R"(<line class="{}" {} {}/>)", kind, place(camera, from, "1"), place(camera, to, "2"));
}

std::string text(double x, double y, std::string_view anchor, std::string_view words) {
  return fmt::format(R"(<text x="{:.0f}" y="{:.0f}" text-anchor="{}">{}</text>)", x, y, anchor, words);
}

/// A direction in space, as it is seen on the page.
Point on_page(const Camera& camera, const Point& direction) {
  return {dot(camera.axes[0], direction), -dot(camera.axes[1], direction), 0};
}

std::string arrow_path(const Point& tail, const Point& tip) {
  const Point back = 5 / norm(tail - tip) * (tail - tip), side{-0.4 * back[1], 0.4 * back[0], 0};
  const Point left = tip + back + side, right = tip + back - side;
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f} {:.1f} {:.1f} {:.1f} {:.1f} {:.1f} {:.1f}"/>)", tail[0],
                     tail[1], tip[0], tip[1], left[0], left[1], right[0], right[1], tip[0], tip[1]);
}

std::string triad(const Camera& camera) {
  std::string content;
  for (int axis = 0; axis < 3; ++axis) {
    const Point along = on_page(camera, identity[axis]), name = 23 * along + 7 / norm(along) * along;
    content += arrow_path({}, 23 * along) + text(name[0], name[1] + 4, "middle", std::string(1, "xyz"[axis]));
  }
  return at(camera, {62, camera.height - 46.0, 0}, "axes", content);
}

}  // namespace

std::string axes_mark(const Camera& camera) {
  if (camera.dimension == 3) return triad(camera);
  constexpr double gap = 44, tick_spacing = 130;
  const Point first = camera(camera.low), last = camera(camera.high);
  const double column = first[0] - gap, row = first[1] + gap;
  const auto ticks_along = [&](int axis) {
    return even_ticks(camera.low[axis], camera.high[axis], std::abs(last[axis] - first[axis]) / tick_spacing);
  };
  std::string svg = line(camera, {first[0], row, 0}, {last[0], row, 0}, "axes") +
                    at(camera, {last[0], row, 0}, "axes", text(8, 3, "start", "x"));
  for (const auto& [x, label] : ticks_along(0))
    svg += at(camera, {camera({x, 0, 0})[0], row, 0}, "axes", R"(<path d="M0 0v4"/>)" + text(0, 16, "middle", label));
  if (camera.dimension == 1) return svg;
  svg += line(camera, {column, first[1], 0}, {column, last[1], 0}, "axes") +
         at(camera, {column, last[1], 0}, "axes", text(0, -9, "middle", "y"));
  for (const auto& [y, label] : ticks_along(1))
    svg += at(camera, {column, camera({0, y, 0})[1], 0}, "axes", R"(<path d="M0 0h-4"/>)" + text(-6, 4, "end", label));
  return svg;
}

std::string point_mark(const Raster& raster, const Point& x, std::string_view kind, std::string_view word) {
  const Point pixel = raster.camera(x);
  const double side = pixel[0] < 0.75 * raster.camera.width ? 1 : -1;
  return at(raster.camera, pixel, fmt::format("mark {}{}", kind, raster.shows(x) ? "" : " hidden"),
            R"(<circle r="6" class="halo"/><circle r="6"/>)" + text(9 * side, -7, side > 0 ? "start" : "end", word));
}

std::string line_mark(const Raster& raster, const Point& from, const Point& to, std::string_view kind) {
  return raster.shows((from + to) / 2) ? line(raster.camera, raster.camera(from), raster.camera(to), kind) : "";
}

std::string arrow_mark(const Raster& raster, const Point& x, const Point& arrow, bool pushes) {
  const Point along = 22 * on_page(raster.camera, arrow);
  if (!raster.shows(x) || !(norm(along) > 3)) return "";
  return at(raster.camera, raster.camera(x), "load", pushes ? arrow_path(-along, {}) : arrow_path({}, along));
}

}  // namespace lobatto::driver
