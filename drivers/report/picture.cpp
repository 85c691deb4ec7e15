#include "report/picture.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <lobatto/io/vtk_xml.hpp>

#include "report/overlay.hpp"
#include "report/png.hpp"

namespace lobatto::driver {
namespace {

using Pixel = Raster::Pixel;

/// For each pixel, whether a cell ends there. If the cells are too small to tell apart, only the outline is marked.
std::vector<bool> edges_of(const Raster& raster) {
  const std::size_t width = raster.camera.width;
  std::vector<bool> edges(raster.pixels.size()), outline(raster.pixels.size());
  std::size_t covered = 0;
  for (std::size_t i = 0; i + width < raster.pixels.size(); ++i) {
    const Pixel& here = raster.pixels[i];
    covered += here.label > 0 ? 1 : 0;
    for (const Pixel& next : {raster.pixels[i + 1], raster.pixels[i + width]}) {
      outline[i] = outline[i] || (here.label > 0) != (next.label > 0);
      edges[i] = edges[i] || outline[i] || here.facet != next.facet;
    }
  }
  const double share = 1.0 * std::count(edges.begin(), edges.end(), true) / covered;
  if (share > 0.4) return outline;
  // Where there is room, lines are two pixels wide, which stay even when the image is scaled.
  if (share < 0.15)
    for (std::size_t i = edges.size() - 1; i >= width; --i) edges[i] = edges[i] || edges[i - 1] || edges[i - width];
  return edges;
}

Colour colour_of(const Pixel& pixel, const Look& look) {
  const int count = static_cast<int>(look.colours.size());
  const int index = look.first_label ? pixel.label - *look.first_label : static_cast<int>(pixel.value * count);
  return (0.6 + 0.4 * pixel.light) * look.colours[std::clamp(index, 0, count - 1)];
}

std::string background(const Colour& c) {
  return fmt::format("background:rgb({:.0f},{:.0f},{:.0f})", c[0], c[1], c[2]);
}

}  // namespace

Palette palette(const Palette& stops, int count) {
  Palette colours;
  for (int i = 0; i < count; ++i) {
    const double t = (count > 1 ? 1.0 * i / (count - 1) : 0.2) * static_cast<double>(stops.size() - 1);
    const std::size_t k = std::min(static_cast<std::size_t>(t), stops.size() - 2);
    colours.push_back(stops[k] + (t - k) * (stops[k + 1] - stops[k]));
  }
  return colours;
}

std::string view(const Raster& raster, const Look& look, const std::string& marks, const Raster* shadow) {
  if (raster.pixels.empty()) return "";
  const std::vector<bool> edges = edges_of(raster);
  std::string rows;
  rows.reserve(4 * raster.pixels.size());
  for (std::size_t i = 0; i < raster.pixels.size();) {
    rows += '\0';
    for (int column = 0; column < raster.camera.width; ++column, ++i) {
      Colour colour{255, 255, 255};
      if (raster.pixels[i].label > 0)
        colour = colour_of(raster.pixels[i], look);
      else if (shadow != nullptr && shadow->pixels[i].label > 0)
        colour = (0.8 + 0.2 * shadow->pixels[i].light) * Colour{222, 226, 231};
      for (const double channel : colour.entries)
        rows += static_cast<char>(static_cast<int>(edges[i] ? (1 - look.ink) * channel : channel));
    }
  }
  return fmt::format("<div class=\"view\"><img alt=\"{}\" src=\"{}\">\n<svg>{}{}</svg></div>\n", look.what,
                     png_url(raster.camera.width, raster.camera.height, rows), axes_mark(raster.camera), marks);
}

std::string colour_scale(const Palette& colours, const std::vector<std::string>& labels) {
  std::string html = R"(<div class="scale">)";
  for (const Colour& colour : colours) html += fmt::format(R"(<span style="{}"></span>)", background(colour));
  return html + fmt::format(R"(</div><div class="labels{}"><span>{}</span></div>)",
                            labels.size() == colours.size() ? " each" : "", fmt::join(labels, "</span><span>"));
}

std::string swatch(const Colour& colour) {
  return fmt::format(R"(<span class="swatch" style="{}"></span>)", background(colour));
}

std::string figure(std::string_view caption, const std::string& views, const std::string& below) {
  if (views.empty()) return "";
  return fmt::format("<figure><figcaption>{}</figcaption>\n<div class=\"views\">{}</div>{}</figure>\n",
                     detail::escape_markup(caption), views, below);
}

std::string note(std::string_view text) { return "<p class=\"note\">" + detail::escape_markup(text) + "</p>\n"; }

}  // namespace lobatto::driver
