#include <lobatto/element/symmetric_rules.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string>

#include <lobatto/core/error.hpp>

namespace lobatto {
namespace {

/// The points with any permutation of some barycentric coordinates. The weights of a rule's points sum to 1.
struct Orbit {
  int degree;
  double weight;
  std::array<double, 4> coordinates;
};

// Found by test/benchmark/symmetric_rules.cpp.
constexpr Orbit triangle_orbits[] = {
#include <lobatto/element/triangle_rules.inc>
};
constexpr Orbit tetrahedron_orbits[] = {
#include <lobatto/element/tetrahedron_rules.inc>
};

Quadrature simplex_rule(Shape shape, std::span<const Orbit> orbits) {
  const ReferenceCell& cell = reference_cell(shape);
  Quadrature rule;
  for (const Orbit& orbit : orbits) {
    std::vector<double> l(orbit.coordinates.begin(), orbit.coordinates.begin() + cell.vertex_count());
    std::ranges::sort(l);
    do {
      rule.points.push_back({l[1], l[2], l.size() > 3 ? l[3] : 0});
      rule.weights.push_back(cell.measure * orbit.weight);
    } while (std::next_permutation(l.begin(), l.end()));
  }
  return rule;
}

/// Points towards the middles of the cube's faces and, with the rest of the weight, towards its corners.
Quadrature cube_rule(double face_weight, double to_face, double to_corner) {
  const ReferenceCell& cube = reference_cell(Shape::hexahedron);
  Quadrature rule;
  for (int face = cube.first_facet(); face < cube.interior(); ++face) {
    rule.points.push_back(cube.centre() + to_face / 2 * cube.normal(face));
    rule.weights.push_back(face_weight);
  }
  for (int v = 0; to_corner > 0 && v < cube.vertex_count(); ++v) {
    rule.points.push_back(cube.centre() + to_corner * (cube.vertices[v] - cube.centre()));
    rule.weights.push_back((1 - 6 * face_weight) / 8);
  }
  return rule;
}

std::vector<std::pair<std::string_view, Quadrature>> named_rules() {
  constexpr std::array<double, 4> centre{1.0 / 3, 1.0 / 3, 1.0 / 3};
  const auto triangle = [](std::initializer_list<Orbit> orbits) { return simplex_rule(Shape::triangle, orbits); };
  const std::array<Orbit, 2> five{{{3, -0.8, {0.25, 0.25, 0.25, 0.25}}, {3, 0.45, {0.5, 1.0 / 6, 1.0 / 6, 1.0 / 6}}}};
  return {
      {"triangle-3", triangle({{2, 1.0 / 3, {0.5, 0.5, 0}}})},
      {"triangle-4", triangle({{3, -27.0 / 48, centre}, {3, 25.0 / 48, {0.6, 0.2, 0.2}}})},
      {"triangle-6", triangle({{3, 1.0 / 6, {0.659027622374092, 0.231933368553031, 0.109039009072877}}})},
      {"triangle-7",
       triangle({{4, 3.0 / 8, centre}, {4, 5.0 / 48, {0.736712498968435, 0.237932366472434, 0.025355134559132}}})},
      {"triangle-9", triangle({{5, 0.205950504760887, {0.124949503233232, 0.437525248383384, 0.437525248383384}},
                               {5, 0.063691414286223, {0.797112651860071, 0.165409927389841, 0.037477420750088}}})},
      {"triangle-13", triangle({{7, -0.149570044467670, centre},
                                {7, 0.175615257433204, {0.479308067841923, 0.260345966079038, 0.260345966079038}},
                                {7, 0.053347235608839, {0.869739794195568, 0.065130102902216, 0.065130102902216}},
                                {7, 0.077113760890257, {0.638444188569809, 0.312865496004875, 0.048690315425316}}})},
      {"tetrahedron-5", simplex_rule(Shape::tetrahedron, five)},
      {"hexahedron-6", cube_rule(1.0 / 6, 1, 0)},
      {"hexahedron-14", cube_rule(40.0 / 361, std::sqrt(19.0 / 30), std::sqrt(19.0 / 33))}};
}

}  // namespace

Quadrature named_quadrature(std::string_view name) {
  std::string names;
  for (const auto& [known, rule] : named_rules()) {
    if (known == name) return rule;
    names += (names.empty() ? "" : ", ") + std::string(known);
  }
  throw InputError("no quadrature rule is named '" + std::string(name) + "'; expected one of " + names);
}

Quadrature detail::symmetric_rule(Shape shape, int degree) {
  std::span<const Orbit> orbits;
  if (shape == Shape::triangle) orbits = triangle_orbits;
  if (shape == Shape::tetrahedron) orbits = tetrahedron_orbits;
  Quadrature best;
  while (!orbits.empty()) {
    const std::size_t count = std::ranges::count(orbits, orbits[0].degree, &Orbit::degree);
    if (orbits[0].degree >= degree) {
      Quadrature rule = simplex_rule(shape, orbits.first(count));
      if (best.size() == 0 || rule.size() < best.size()) best = std::move(rule);
    }
    orbits = orbits.subspan(count);
  }
  return best;
}

}  // namespace lobatto
