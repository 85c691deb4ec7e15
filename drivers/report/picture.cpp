#include "report/picture.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace lobatto::driver {
namespace {

using Colour = Point;  // Red, green and blue, from 0 to 255.
using Pixel = Raster::Pixel;
using Palette = std::vector<Colour>;

/// `count` colours evenly spaced along a path through `stops`.
Palette palette(const Palette& stops, int count) {
  Palette colours;
  for (int i = 0; i < count; ++i) {
    const double t = (count > 1 ? 1.0 * i / (count - 1) : 0.2) * static_cast<double>(stops.size() - 1);
    const std::size_t k = std::min(static_cast<std::size_t>(t), stops.size() - 2);
    colours.push_back(stops[k] + (t - k) * (stops[k + 1] - stops[k]));
  }
  return colours;
}

std::string big_endian(std::size_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16), static_cast<char>(number >> 8),
          static_cast<char>(number)};
}

/// `rows` holds, for each row, a filter byte and then the red, green and blue of each pixel.
std::string png(int width, int height, const std::string& rows) {
  const auto bytes = [](const std::string& text) { return reinterpret_cast<const Bytef*>(text.data()); };
  const auto chunk = [&](const std::string& typed) {
    return big_endian(typed.size() - 4) + typed + big_endian(crc32(0, bytes(typed), typed.size()));
  };
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  compress(reinterpret_cast<Bytef*>(packed.data()), &size, bytes(rows), rows.size());
  packed.resize(size);
  return "\x89PNG\r\n\x1a\n" + chunk("IHDR" + big_endian(width) + big_endian(height) + std::string{8, 2, 0, 0, 0}) +
         chunk("IDAT" + packed) + chunk("IEND");
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    unsigned group = 0;
    for (std::size_t k = i; k < i + 3; ++k)
      group = group << 8 | (k < bytes.size() ? static_cast<unsigned char>(bytes[k]) : 0);
    for (std::size_t k = 0; k < 4; ++k) text += i + k <= bytes.size() ? digits[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

/// For each pixel, whether a cell ends there. If the cells are too small to tell apart, only the outline is marked.
std::vector<bool> edges_of(const Raster& raster) {
  std::vector<bool> edges(raster.pixels.size()), outline(raster.pixels.size());
  std::size_t covered = 0;
  for (std::size_t i = 0; i + raster.width < raster.pixels.size(); ++i) {
    const Pixel& here = raster.pixels[i];
    covered += here.degree > 0 ? 1 : 0;
    for (const Pixel& next : {raster.pixels[i + 1], raster.pixels[i + raster.width]}) {
      outline[i] = outline[i] || (here.degree > 0) != (next.degree > 0);
      edges[i] = edges[i] || outline[i] || here.facet != next.facet;
    }
  }
  const double share = 1.0 * std::count(edges.begin(), edges.end(), true) / covered;
  if (share > 0.4) return outline;
  // Where there is room, lines are two pixels wide, which stay even when the image is scaled.
  if (share < 0.15)
    for (std::size_t i = edges.size() - 1; i >= raster.width; --i)
      edges[i] = edges[i] || edges[i - 1] || edges[i - raster.width];
  return edges;
}

std::string image(const Raster& raster, std::string_view what, double ink,
                  const std::function<Colour(const Pixel&)>& colour_of) {
  const std::vector<bool> edges = edges_of(raster);
  std::string rows;
  for (std::size_t i = 0; i < raster.pixels.size(); ++i) {
    if (i % raster.width == 0) rows += '\0';
    const Pixel& pixel = raster.pixels[i];
    const Colour colour = pixel.degree > 0 ? (0.55 + 0.45 * pixel.light) * colour_of(pixel) : Colour{255, 255, 255};
    for (const double channel : colour.entries)
      rows += static_cast<char>(static_cast<int>(edges[i] ? (1 - ink) * channel : channel));
  }
  return fmt::format(R"(<img alt="{}" src="data:image/png;base64,{}">)", what,
                     base64(png(raster.width, raster.height, rows)));
}

std::string scale(const Palette& colours, const std::vector<std::string>& labels) {
  std::string html = R"(<div class="scale">)";
  for (const Colour& c : colours)
    html += fmt::format(R"html(<span style="background:rgb({:.0f},{:.0f},{:.0f})"></span>)html", c[0], c[1], c[2]);
  return html + fmt::format(R"(</div><div class="labels{}"><span>{}</span></div>)",
                            labels.size() == colours.size() ? " each" : "", fmt::join(labels, "</span><span>"));
}

}  // namespace

std::string degree_picture(const Raster& raster, int lowest, int highest) {
  const Palette colours =
      palette({{86, 128, 200}, {120, 198, 205}, {190, 228, 160}, {254, 226, 130}, {248, 150, 80}, {205, 60, 75}},
              highest - lowest + 1);
  std::vector<std::string> labels;
  for (int degree = lowest; degree <= highest; ++degree) labels.push_back(std::to_string(degree));
  const auto colour_of = [&](const Pixel& pixel) {
    return colours[std::clamp(pixel.degree, lowest, highest) - lowest];
  };
  return image(raster, "the mesh, coloured by degree", 0.6, colour_of) + scale(colours, labels);
}

std::string value_picture(const Raster& raster, bool clip_peaks) {
  constexpr int bands = 20;
  const Palette colours = palette({{68, 20, 100}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}, bands);
  std::vector<double> values;
  for (const Pixel& pixel : raster.pixels)
    if (pixel.degree > 0) values.push_back(pixel.value);
  if (values.empty()) values.push_back(0);
  const double low = *std::min_element(values.begin(), values.end()),
               peak = *std::max_element(values.begin(), values.end());
  const auto most = values.begin() + static_cast<std::ptrdiff_t>(0.995 * values.size());
  std::nth_element(values.begin(), most, values.end());
  const double high = clip_peaks && peak - low > 1.5 * (*most - low) ? *most : peak;

  const bool varies = high - low > 1e-9 * std::abs(high);
  const auto colour_of = [&](const Pixel& pixel) {
    return colours[static_cast<int>(
        std::clamp(varies ? bands * (pixel.value - low) / (high - low) : 0, 0.0, bands - 1.0))];
  };
  const auto label = [&](double x) { return fmt::format("{:.3g}", std::abs(x) < 1e-3 * (high - low) ? 0 : x); };
  return image(raster, "the field", 0.08, colour_of) +
         scale(colours, {label(low), label((low + high) / 2), label(high) + (high < peak ? " and above" : "")});
}

}  // namespace lobatto::driver
