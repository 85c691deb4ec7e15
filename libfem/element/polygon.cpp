#include <lobatto/element/polygon.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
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

/// Adds the integrals of the functions times the normal to the right of a segment: for each axis, one for each
/// function.
void add_fluxes(const Polygon& polygon, const Point& from, const Point& to, double tolerance, int depth,
                std::span<double> fluxes) {
  const auto integrals = [&](int degree) {
    const Quadrature& gauss = quadrature(Shape::line, degree);
    std::vector<Point> points;
    for (const Point& t : gauss.points) points.push_back(from + t[0] * (to - from));
    const Tabulation values = polygon.tabulate(points);
    std::vector<double> means(polygon.size());
    for (int i = 0; i < polygon.size(); ++i)
      means[i] = detail::dot_product(gauss.weights, values.table.column(i).first(gauss.size()));
    return means;
  };
  const std::vector<double> rough = integrals(19), means = integrals(29);
  const auto agree = [&](double a, double b) { return std::abs(a - b) * norm(to - from) < tolerance; };
  if (depth > 0 && !std::ranges::equal(rough, means, agree)) {
    add_fluxes(polygon, from, (from + to) / 2, tolerance, depth - 1, fluxes);
    add_fluxes(polygon, (from + to) / 2, to, tolerance, depth - 1, fluxes);
    return;
  }
  for (int i = 0; i < polygon.size(); ++i) {
    fluxes[i] += means[i] * (to - from)[1];
    fluxes[polygon.size() + i] -= means[i] * (to - from)[0];
  }
}

/// The factors nearest to 1 by which the weights must be multiplied, if the integral of each column is to change by its
/// defect. This is Gram-Schmidt, with the longest remaining column as the pivot, until only round-off remains.
std::vector<double> weight_factors(Dense columns, std::vector<double> defects, std::span<const double> weights) {
  const auto product = [&](int i, int j) {
    double sum = 0;
    for (int q = 0; q < columns.rows(); ++q) sum += weights[q] * columns(q, i) * columns(q, j);
    return sum;
  };
  std::vector<double> factors(weights.size(), 1.0);
  std::vector<int> remaining(columns.columns());
  std::iota(remaining.begin(), remaining.end(), 0);
  for (double first = 0; !remaining.empty();) {
    const int pivot = std::ranges::max(remaining, {}, [&](int i) { return product(i, i); });
    const double square = product(pivot, pivot);
    first = std::max(first, square);
    if (square < 1e-18 * first) break;
    std::erase(remaining, pivot);
    for (int q = 0; q < columns.rows(); ++q) factors[q] += defects[pivot] / square * columns(q, pivot);
    for (const int i : remaining)
      for (int pass = 0; pass < 2; ++pass) {
        const double share = product(i, pivot) / square;
        for (int q = 0; q < columns.rows(); ++q) columns(q, i) -= share * columns(q, pivot);
        defects[i] -= share * defects[pivot];
      }
  }
  return factors;
}

}  // namespace

std::vector<double> detail::prominences(std::span<const Point> outline) {
  const std::size_t n = outline.size();
  double twice_area = 0, reach = 0;
  for (std::size_t k = 0; k < n; ++k) {
    twice_area += turn(outline[0], outline[k], outline[(k + 1) % n]);
    for (const Point& other : outline) reach = std::max(reach, norm(other - outline[k]));
  }
  std::vector<double> result;
  for (std::size_t k = 0; k < n; ++k) {
    const Point &before = outline[(k + n - 1) % n], &after = outline[(k + 1) % n];
    result.push_back(turn(before, outline[k], after) / norm(after - before) * reach / twice_area);
  }
  return result;
}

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

std::vector<Outline> Polygon::smooth_pieces(Outline outline) const {
  // A side node's function has a kink along the perpendicular through it, and on each side of that a pole along the
  // perpendicular through the far end of its edge. Strips that are graded away from the poles need few points.
  std::vector<Outline> pieces{std::move(outline)};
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
  return pieces;
}

Quadrature Polygon::rule(int degree) const {
  double perimeter = 0, reach = 0;
  for (int k = 0; k < std::ssize(corners_); ++k) {
    perimeter += norm(corner(k + 1) - corner(k));
    reach = std::max(reach, norm(corner(k)));
  }
  constexpr int least_degree = 19, deepest = 6;
  Quadrature rule;
  for (const Outline& piece : smooth_pieces(corners_))
    for (std::size_t k = 2; k < piece.size(); ++k)
      append_rule(*this, {piece[0], piece[k - 1], piece[k]}, std::max(degree, least_degree),
                  1e-14 * (perimeter + reach), deepest, rule);
  return rule;
}

Quadrature Polygon::rule(const Triangle& triangle, int degree) const {
  constexpr int quadratics = 6, deepest = 24;
  const int conditions = quadratics + 2 * size();
  while (quadrature(Shape::triangle, degree).size() < std::min(conditions + 6, 50)) ++degree;
  const auto& [a, b, c] = triangle;
  const double length = norm(b - a) + norm(c - b) + norm(a - c), twice_area = turn(a, b, c);

  const std::vector<Outline> pieces = smooth_pieces(twice_area > 0 ? Outline{a, b, c} : Outline{a, c, b});
  std::vector<double> integrals(2 * size());  // Of the derivatives, by the divergence theorem.
  for (const Outline& piece : pieces)
    for (std::size_t k = 0; k < piece.size(); ++k)
      add_fluxes(*this, piece[k], piece[(k + 1) % piece.size()], 1e-13 * length, deepest, integrals);

  for (const double tolerance : {1e-6, 1e-8, 1e-10}) {
    Quadrature rule;
    for (const Outline& piece : pieces)
      for (std::size_t k = 2; k < piece.size(); ++k)
        append_rule(*this, {piece[0], piece[k - 1], piece[k]}, degree, tolerance * length, deepest, rule);

    const Tabulation functions = tabulate(rule.points);
    Dense columns(rule.size(), conditions);
    std::vector<double> defects(quadratics);
    for (const double integral : integrals) defects.push_back(length * integral);
    for (int q = 0; q < rule.size(); ++q) {
      const double s = turn(a, rule.points[q], c) / twice_area, t = turn(a, b, rule.points[q]) / twice_area;
      for (int i = 0; const double monomial : {1.0, s, t, s * s, s * t, t * t}) columns(q, i++) = monomial;
      for (int i = quadratics; i < conditions; ++i) {
        columns(q, i) = length * functions.derivative((i - quadratics) / size(), q, (i - quadratics) % size());
        defects[i] -= rule.weights[q] * columns(q, i);
      }
    }
    const std::vector<double> factors = weight_factors(std::move(columns), std::move(defects), rule.weights);
    if (!std::ranges::all_of(factors, [](double factor) { return std::abs(factor - 1) < 0.5; })) continue;
    for (int q = 0; q < rule.size(); ++q) rule.weights[q] *= factors[q];
    return rule;
  }
  throw NumericalError(
      "the functions of a polygon cannot be integrated, as it is too distorted; cut it into triangles");
}

}  // namespace lobatto
