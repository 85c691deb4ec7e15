// Draws the pictures of docs/elements.md: level lines of shape functions, red where positive and blue where negative.
//
//   benchmark_element_pictures docs/elements

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <functional>
#include <string>

#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/polygon.hpp>

namespace {

using namespace lobatto;
using Triangle = std::array<Point, 3>;

/// One function on some plane faces, whose points are seen from a fixed direction.
struct Panel {
  std::string caption;
  std::vector<std::vector<Point>> faces;
  std::function<double(const Point&)> function;
  std::vector<Point> nodes;
};

constexpr int panel_width = 620;

/// In pixels. Plane pictures have y upward; solid ones z, with y running back and to the left.
std::array<long, 2> project(const Point& x, bool solid) {
  const double across = solid ? 0.3 + 0.7 * x[0] - 0.3 * x[1] : x[0], up = solid ? 0.75 * x[2] + 0.25 * x[1] : x[1];
  return {std::lround(60 + 500 * across), std::lround(540 - 500 * up)};
}

std::vector<Triangle> tiles(const std::vector<std::vector<Point>>& faces, int n) {
  std::vector<Triangle> result;
  for (const auto& face : faces)
    for (std::size_t k = 2; k < face.size(); ++k) {
      const auto at = [&](int i, int j) {
        return face[0] + (i * (face[k - 1] - face[0]) + j * (face[k] - face[0])) / n;
      };
      for (int j = 0; j < n; ++j)
        for (int i = 0; i + j < n; ++i) {
          result.push_back({at(i, j), at(i + 1, j), at(i, j + 1)});
          if (i + j + 1 < n) result.push_back({at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)});
        }
    }
  return result;
}

/// The data of an SVG path. Segments that meet are joined, which keeps the file small.
std::string level_line(const std::vector<Triangle>& mesh, const std::vector<Point>& values, double level, bool solid) {
  using Segment = std::array<std::array<long, 2>, 2>;
  std::vector<Segment> segments;
  for (std::size_t t = 0; t < mesh.size(); ++t) {
    std::vector<std::array<long, 2>> ends;
    for (int k = 0; k < 3; ++k) {
      const double a = values[t][k] - level, b = values[t][(k + 1) % 3] - level;
      if ((a < 0) != (b < 0)) ends.push_back(project((b * mesh[t][k] - a * mesh[t][(k + 1) % 3]) / (b - a), solid));
    }
    if (ends.size() == 2 && ends[0] != ends[1]) segments.push_back({ends[0], ends[1]});
  }
  std::string path;
  std::array<long, 2> pen{};
  while (!segments.empty()) {
    auto next = std::ranges::find_if(segments, [&](const Segment& s) { return s[0] == pen || s[1] == pen; });
    if (next == segments.end()) {
      next = segments.begin();
      pen = (*next)[0];
      path += fmt::format("M{} {}l", pen[0], pen[1]);
    }
    const auto end = (*next)[(*next)[0] == pen ? 1 : 0];
    path += fmt::format("{:+}{:+}", end[0] - pen[0], end[1] - pen[1]);
    pen = end;
    segments.erase(next);
  }
  return path;
}

std::string draw(const Panel& panel) {
  const bool solid = panel.faces.size() > 1;
  const std::vector<Triangle> mesh = tiles(panel.faces, panel.faces[0].size() > 4 ? 10 : 24);
  std::vector<Point> values;
  double largest = 0;
  for (const Triangle& t : mesh) {
    values.push_back({panel.function(t[0]), panel.function(t[1]), panel.function(t[2])});
    for (const double value : values.back().entries) largest = std::max(largest, std::abs(value));
  }
  std::string text;
  for (const int sign : {1, -1}) {
    std::string path;
    for (int k = 0; k < 6; ++k) path += level_line(mesh, values, sign * largest * (k + 0.51) / 6, solid);
    if (!path.empty()) text += fmt::format("<path stroke=\"{}\" d=\"{}\"/>\n", sign > 0 ? "#c0392b" : "#2166ac", path);
  }
  for (const auto& face : panel.faces) {
    text += R"(<polygon stroke="#222" points=")";
    for (const Point& x : face) text += fmt::format("{} ", fmt::join(project(x, solid), ","));
    text += "\"/>\n";
  }
  for (const Point& x : panel.nodes)
    text += fmt::format(R"(<circle fill="#222" r="11" cx="{}" cy="{}"/>)", project(x, solid)[0], project(x, solid)[1]);
  return text + fmt::format("<text fill=\"#222\" x=\"{}\" y=\"620\">{}</text>\n", panel_width / 2, panel.caption);
}

void write(const std::filesystem::path& file, const std::vector<Panel>& panels) {
  const std::size_t width = panel_width * panels.size();
  std::ofstream out(file);
  out << fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} 660" width="{}" fill="none" )"
                     R"(stroke-width="4" font-family="sans-serif" font-size="44" text-anchor="middle">)"
                     R"(<rect fill="#fff" width="{}" height="660"/>)",
                     width, width / 4, width);
  for (std::size_t i = 0; i < panels.size(); ++i)
    out << fmt::format("\n<g transform=\"translate({})\">\n{}</g>", i * panel_width, draw(panels[i]));
  out << "\n</svg>\n";
}

Panel panel(std::string caption, const Element& element, int function) {
  const ReferenceCell& cell = reference_cell(element.shape);
  Panel result{
      std::move(caption), {}, [=](const Point& x) { return tabulate(element, std::array{x}).value(0, function); }};
  for (int face = cell.first[2]; face < cell.first[3]; ++face) {
    if (cell.dimension == 3 && dot(cell.normal(face), Point{-3, -7, 2.4}) <= 0) continue;
    auto& corners = result.faces.emplace_back();
    for (const int v : cell.entities[face].vertices) corners.push_back(cell.vertices[v]);
  }
  if (!is_hierarchical(element.family)) result.nodes = nodes(element);
  return result;
}

Element singular(Shape shape, int degree, Singular kind, Polynomials polynomials, int apex = 0) {
  Element element = uniform_element(shape, degree, Family::lagrange, polynomials);
  element.singular = kind;
  element.exponent = 0.5;
  element.apex = apex;
  return element;
}

Element with_side_node(Shape shape) {
  Element element = uniform_element(shape, 1, Family::lagrange);
  element.side_nodes = {{0, 0.4}};
  for (const Point& x : reference_cell(shape).vertices) element.corners.push_back({x[0], x[1]});
  return element;
}

Panel heptagon(std::string caption, int function) {
  std::vector<Point> corners;
  for (const double angle : {4.1, 5.3, 6.2, 0.7, 1.5, 2.4, 3.3})
    corners.push_back({0.5 + 0.53 * std::cos(angle), 0.47 + 0.53 * std::sin(angle), 0});
  const Polygon polygon(corners, {{0, 0.4}});
  Panel result{std::move(caption),
               {corners},
               [=](const Point& x) { return polygon.tabulate(std::array{x}).value(0, function); },
               corners};
  result.nodes.push_back(0.6 * corners[0] + 0.4 * corners[1]);
  return result;
}

void write_nodal(const std::filesystem::path& folder) {
  using enum Shape;
  Element native = uniform_element(triangle, 3, Family::lagrange),
          variable = uniform_element(quadrilateral, 2, Family::lagrange);
  native.design =
      std::make_shared<Design>(Design{{{line, 3, {{0.2, 0, 0}, {0.5, 0, 0}}}, {triangle, 3, {{0.4, 0.2, 0}}}}});
  variable.degrees[6] = variable.degrees[7] = 1;
  write(folder / "nodal.svg",
        {panel("complete, p = 5", uniform_element(triangle, 5, Family::lagrange), 4),
         panel("mid-edge, p = 3", uniform_element(triangle, 3, Family::lagrange_equispaced, Polynomials::mid_edge), 3),
         panel("serendipity, p = 4", uniform_element(quadrilateral, 4, Family::lagrange), 5),
         panel("six nodes", variable, 1), panel("placed nodes", native, 9)});
}

}  // namespace

int main(int argc, char** argv) {
  using enum Shape;
  using enum Polynomials;
  const std::filesystem::path folder = argc > 1 ? argv[1] : ".";
  std::filesystem::create_directories(folder);
  for (const auto& [name, family] :
       {std::pair{"szabo-babuska.svg", Family::szabo_babuska}, {"orthogonal.svg", Family::orthogonal}}) {
    const Element element = uniform_element(triangle, 5, family);
    write(folder / name,
          {panel("vertex", element, 0), panel("edge, degree 2", element, 3), panel("edge, degree 5", element, 6),
           panel("inside, degree 4", element, 17), panel("inside, degree 5", element, 18)});
  }
  const Element square = uniform_element(quadrilateral, 5);
  write(folder / "products.svg",
        {panel("edge, degree 3", square, 5), panel("inside, degree 5", square, 21),
         panel("hexahedron edge", uniform_element(hexahedron, 3), 13),
         panel("prism edge", uniform_element(prism, 3), 19), panel("pyramid edge", uniform_element(pyramid, 3), 10)});
  write_nodal(folder);
  write(folder / "singular.svg",
        {panel("semi-radial", singular(triangle, 3, Singular::semi_radial, trunk), 3),
         panel("semi-radial, tensor", singular(triangle, 3, Singular::semi_radial, tensor), 9),
         panel("quarter-point", singular(triangle, 2, Singular::quarter_point, trunk), 3),
         panel("power, at a point", singular(triangle, 2, Singular::power, tensor), 0),
         panel("power, along a side", singular(quadrilateral, 2, Singular::power, tensor, 3), 7)});
  write(folder / "side-nodes.svg", {panel("Hughes, side node", with_side_node(quadrilateral), 4),
                                    panel("Hughes, vertex", with_side_node(quadrilateral), 1),
                                    panel("Dasgupta, side node", with_side_node(triangle), 3),
                                    heptagon("polygon, side node", 7), heptagon("polygon, vertex", 1)});
}
