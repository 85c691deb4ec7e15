#include <lobatto/element/polygon.hpp>

#include <algorithm>
#include <cmath>
#include <string>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/nodal.hpp>

namespace lobatto {
namespace {

using Outline = std::vector<Point>;
using Triangle = std::array<Point, 3>;

/// Twice the signed area.
double turn(const Point& a, const Point& b, const Point& c) { return cross(b - a, c - a)[2]; }

/// Cuts each convex piece in two where an affine function changes sign.
template <class Affine>
void cut(std::vector<Outline>& pieces, Affine function) {
  const auto level = [&](const Point& x) { return std::abs(function(x)) < 1e-14 ? 0 : function(x); };
  std::vector<Outline> parts;
  for (const Outline& piece : pieces)
    for (const double side : {-1.0, 1.0}) {
      Outline part;
      for (std::size_t k = 0; k < piece.size(); ++k) {
        const Point &a = piece[k], &b = piece[(k + 1) % piece.size()];
        if (side * level(a) >= 0) part.push_back(a);
        if (level(a) * level(b) < 0) part.push_back(a + level(a) / (level(a) - level(b)) * (b - a));
      }
      if (part.size() > 2) parts.push_back(part);
    }
  pieces = std::move(parts);
}

Quadrature triangle_rule(const Triangle& t, int degree) {
  Quadrature rule = quadrature(Shape::triangle, degree);
  for (Point& x : rule.points) x = t[0] + x[0] * (t[1] - t[0]) + x[1] * (t[2] - t[0]);
  for (double& weight : rule.weights) weight *= std::abs(turn(t[0], t[1], t[2]));
  return rule;
}

/// The largest difference between two rules in the integral of a derivative of a function.
double disagreement(const Polygon& polygon, const Quadrature& a, const Quadrature& b) {
  const Tabulation at_a = polygon.tabulate(a.points), at_b = polygon.tabulate(b.points);
  const auto integral = [](const Tabulation& t, const Quadrature& rule, int i, int axis) {
    double sum = 0;
    for (int q = 0; q < rule.size(); ++q) sum += rule.weights[q] * t.derivative(axis, q, i);
    return sum;
  };
  double most = 0;
  for (int i = 0; i < polygon.size(); ++i)
    for (int axis = 0; axis < 2; ++axis)
      most = std::max(most, std::abs(integral(at_a, a, i, axis) - integral(at_b, b, i, axis)));
  return most;
}

/// Appends a rule for a triangle, which is quartered as long as a finer rule disagrees.
void append_rule(const Polygon& polygon, const Triangle& t, int degree, double tolerance, int depth, Quadrature& rule) {
  const Quadrature own = triangle_rule(t, degree);
  if (depth == 0 || disagreement(polygon, own, triangle_rule(t, degree + 6)) < tolerance) {
    rule.points.insert(rule.points.end(), own.points.begin(), own.points.end());
    rule.weights.insert(rule.weights.end(), own.weights.begin(), own.weights.end());
    return;
  }
  const Triangle middle{(t[1] + t[2]) / 2, (t[2] + t[0]) / 2, (t[0] + t[1]) / 2};
  append_rule(polygon, middle, degree, tolerance, depth - 1, rule);
  for (int k = 0; k < 3; ++k)
    append_rule(polygon, {t[k], middle[(k + 1) % 3], middle[(k + 2) % 3]}, degree, tolerance, depth - 1, rule);
}

}  // namespace

void detail::check_side_nodes(std::vector<SideNode> side_nodes, int corners) {
  for (const SideNode& node : side_nodes)
    if (node.edge < 0 || node.edge >= corners || !(node.fraction > 0 && node.fraction < 1))
      throw InputError(
          "a side node lies at " + std::to_string(node.fraction) + " of edge " + std::to_string(node.edge) +
          "; expected a fraction strictly between 0 and 1 of an edge from 0 to " + std::to_string(corners - 1));
  std::ranges::sort(side_nodes);
  if (const auto twin = std::ranges::adjacent_find(side_nodes); twin != side_nodes.end())
    throw InputError("two side nodes lie at " + std::to_string(twin->fraction) + " of edge " +
                     std::to_string(twin->edge) + "; expected one");
}

Polygon::Polygon(std::vector<Point> corners, std::vector<SideNode> side_nodes)
    : corners_(std::move(corners)), side_nodes_(std::move(side_nodes)) {
  const int n = static_cast<int>(corners_.size());
  if (n < 3) throw InputError("a polygon has " + std::to_string(n) + " corners; expected at least 3");
  const double sense = turn(corner(0), corner(1), corner(2));
  for (int k = 0; k < n; ++k)
    for (int other = k + 2; other < k + n; ++other)
      if (!(sense * turn(corner(k), corner(k + 1), corner(other)) > 0))
        throw InputError("a polygon is not strictly convex along its side from " + to_string(corner(k), 2) +
                         "; give a point on a straight side as a side node");
  detail::check_side_nodes(side_nodes_, n);

  std::vector<Point> points = corners_;
  for (const auto& [edge, fraction] : side_nodes_)
    points.push_back(corner(edge) + fraction * (corner(edge + 1) - corner(edge)));
  Dense values(size(), size());
  std::vector<Jet> functions;
  for (int a = 0; a < size(); ++a) {
    preliminary(points[a], functions);
    for (int i = 0; i < size(); ++i) values(a, i) = functions[i].value;
  }
  coefficients_ = ranking_transformation(values, std::array{n});
}

/// Where the perpendicular from x meets the line of an edge.
Polygon::Jet Polygon::fraction_along(int edge, const Point& x) const {
  const Point side = corner(edge + 1) - corner(edge), gradient = side / dot(side, side);
  return {dot(gradient, x - corner(edge)), {gradient[0], gradient[1]}};
}

/// Wachspress's functions, and for each side node one that is a hat along its whole edge and vanishes on the others.
void Polygon::preliminary(const Point& x, std::vector<Jet>& functions) const {
  const int n = static_cast<int>(corners_.size());
  const double unit = turn(corner(0), corner(1), corner(2));
  functions.resize(size());
  Jet sum = 0;
  for (int k = 0; k < n; ++k) {
    functions[k] = turn(corner(k + n - 1), corner(k), corner(k + 1)) / unit;
    for (int edge = k + 1; edge < k + n - 1; ++edge) {
      const Point side = corner(edge + 1) - corner(edge);
      functions[k] *= Jet(turn(corner(edge), corner(edge + 1), x), {-side[1], side[0]}) / unit;
    }
    sum += functions[k];
  }
  for (int k = 0; k < n; ++k) functions[k] /= sum;

  int i = n;
  for (const auto& [edge, fraction] : side_nodes_) {
    const Jet u = fraction_along(edge, x);
    const Jet divisor = u.value < fraction ? fraction * (1.0 - u) : (1 - fraction) * u;
    functions[i++] = functions[edge] * functions[(edge + 1) % n] / divisor;
  }
}

Tabulation Polygon::tabulate(std::span<const Point> points) const {
  const int n = static_cast<int>(points.size());
  Dense table(3 * n, size());
  std::vector<Jet> functions;
  for (int q = 0; q < n; ++q) {
    preliminary(points[q], functions);
    for (int i = 0; i < size(); ++i) {
      table(q, i) = functions[i].value;
      for (int axis = 0; axis < 2; ++axis) table((axis + 1) * n + q, i) = functions[i].slope[axis];
    }
  }
  Tabulation result{Dense(3 * n, size()), n};
  detail::multiply(1, table, detail::Op::plain, coefficients_, detail::Op::plain, 0, result.table);
  return result;
}

Quadrature Polygon::rule(int degree) const {
  // A side node's function has a kink along the perpendicular through it, and on each side of that a pole along the
  // perpendicular through the far end of its edge. Strips that are graded away from the poles need few points.
  std::vector<Outline> pieces{corners_};
  for (const SideNode& node : side_nodes_) {
    const auto cut_at = [&](double u) {
      cut(pieces, [&](const Point& x) { return fraction_along(node.edge, x).value - u; });
    };
    cut_at(node.fraction);
    for (int k = 1; k < 30; ++k) {
      cut_at(std::ldexp(node.fraction, k));
      cut_at(1 - std::ldexp(1 - node.fraction, k));
    }
  }
  double perimeter = 0, reach = 0;
  for (int k = 0; k < std::ssize(corners_); ++k) {
    perimeter += norm(corner(k + 1) - corner(k));
    reach = std::max(reach, norm(corner(k)));
  }
  constexpr int least_degree = 19, deepest = 6;
  Quadrature rule;
  for (const Outline& piece : pieces)
    for (std::size_t k = 2; k < piece.size(); ++k)
      append_rule(*this, {piece[0], piece[k - 1], piece[k]}, std::max(degree, least_degree),
                  1e-14 * (perimeter + reach), deepest, rule);
  return rule;
}

}  // namespace lobatto
