#include <algorithm>
#include <cmath>
#include <string>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/product_basis.hpp>
#include <lobatto/element/selection.hpp>
#include <lobatto/element/simplex_modes.hpp>

namespace lobatto::detail {
namespace {

using Jet = Dual<2>;
using Line = std::array<Jet, highest_element_degree + 2>;

/// Nearer to the singularity than this, the rounding of reference coordinates leaves too few digits of the distance.
constexpr double least_distance = 1e-12;

/// The power of the distance with which the vertex functions vary.
double leading_exponent(const Element& element) {
  if (element.singular == Singular::quarter_point) return 0.5;
  return element.singular == Singular::collapsed ? 1 : element.exponent;
}

/// Coordinates of a singular cell: the distance r, which is 0 at the singularity and 1 on the opposite edge, and the
/// fraction s of the way across at that distance.
class Polar {
 public:
  explicit Polar(const Element& element) : triangle_(element.shape == Shape::triangle) {
    const auto& vertices = reference_cell(element.shape).vertices;
    const auto corner = [&](int k) { return vertices[(element.apex + k) % vertices.size()]; };
    origin_ = corner(0);
    outward_ = corner(triangle_ ? 1 : 3) - origin_;
    across_ = corner(2) - origin_ - outward_;
  }

  Point point(double r, double s) const { return origin_ + r * outward_ + (triangle_ ? r * s : s) * across_; }
  double jacobian(double r) const { return triangle_ ? r : 1; }

  Jet r(const Point& x) const { return coordinate(x, across_, outward_); }
  Jet s(const Point& x) const {
    const Jet along = coordinate(x, outward_, across_);
    if (!triangle_) return along;
    return r(x).value > 1e-15 ? along / r(x) : Jet(0.5);
  }

 private:
  /// The affine function that vanishes along one direction from the origin and grows by 1 along the other.
  Jet coordinate(const Point& x, const Point& level, const Point& unit) const {
    const Point gradient = Point{level[1], -level[0], 0} / cross(unit, level)[2];
    return {dot(gradient, x - origin_), {gradient[0], gradient[1]}};
  }

  bool triangle_;
  Point origin_, outward_, across_;
};

/// The modes of a line at t: 1 - t, t, and the edge modes.
void line_modes(int degree, const Jet& t, Jet* modes) {
  modes[0] = 1.0 - t;
  modes[1] = t;
  edge_modes(Family::szabo_babuska, degree, modes[0], t, modes + 2);
}

/// Products of a radial and an angular function. Both are numbered as the modes of a line.
class SingularBasis final : public Basis {
 public:
  explicit SingularBasis(const Element& element);

  Shape shape() const override { return element_.shape; }
  int size() const override { return static_cast<int>(functions_.size()); }
  void tabulate(std::span<const Point> points, Tabulation& result) const override;
  const Quadrature& rule(int entity, int degree) const override {
    return rules_.get({entity, degree}, [&] { return make_rule(entity, degree); });
  }
  int product_degree(bool /*derivatives*/) const override { return 2 * degree_; }

  void select(const Element& element, ElementBasis& result) const;

 private:
  struct Function {
    int radial = 0, angular = 0;
  };
  static constexpr int constant = highest_element_degree + 1;  ///< The angular function of the tip.

  void add_edge(std::array<int, 2> ends);
  void radial_modes(const Jet& r, Line& modes) const;
  void check_radial_modes() const;
  /// The energy of r^exponent is the integral of r^energy_power along the radius.
  Quadrature radial_rule(int degree, double energy_power) const;
  Quadrature make_rule(int entity, int degree) const;

  Element element_;
  Polar polar_;
  int degree_;
  double exponent_;
  bool triangle_polynomials_;
  std::vector<std::function<Dual<1>(const Dual<1>&)>> generators_;  ///< Of a power element.
  std::vector<Function> functions_;
  std::vector<int> first_;
  std::vector<std::array<int, 2>> edge_ends_;  ///< In the direction in which r or s grows.
  int outer_edge_ = 0;
  mutable Memo<std::pair<int, int>, Quadrature> rules_;
};

SingularBasis::SingularBasis(const Element& element)
    : element_(element),
      polar_(element),
      degree_(top_degree(element)),
      exponent_(leading_exponent(element)),
      triangle_polynomials_(element.shape == Shape::triangle && !is_collapsed(element.singular, element.polynomials)) {
  if (element.singular == Singular::power) {
    if (element.design) generators_ = element.design->radial;
    if (generators_.empty())
      generators_ = {[a = exponent_](const Dual<1>& r) { return pow(r, a); }, [](const Dual<1>& r) { return r; }};
  }
  const ReferenceCell& cell = reference_cell(element.shape);
  for (int v = 0; v < cell.vertex_count(); ++v) {
    first_.push_back(v);
    const bool tip = element.shape == Shape::triangle && v == element.apex;
    const Point& x = cell.vertices[v];
    functions_.push_back({polar_.r(x).value > 0.5, tip ? constant : polar_.s(x).value > 0.5});
  }
  for (int e = cell.first[1]; e < cell.first[2]; ++e)
    add_edge({cell.entities[e].vertices[0], cell.entities[e].vertices[1]});
  first_.push_back(size());
  const auto& modes = product_modes(Shape::quadrilateral, element.polynomials);
  for (int i = 0; i < mode_count(element.shape, degree_, element.polynomials, element.singular); ++i)
    functions_.push_back(triangle_polynomials_ ? Function{}
                                               : Function{modes[i].factors[0] + 2, modes[i].factors[1] + 2});
  if (element.singular == Singular::power && element.design && !element.design->radial.empty()) check_radial_modes();
}

/// A caller's functions must be finite, and independent of each other and of the polynomials that follow them.
void SingularBasis::check_radial_modes() const {
  const int count = 4 * degree_ + 8;
  Dense values(count, degree_ + 1);
  Line modes;
  for (int q = 0; q < count; ++q) {
    radial_modes(Jet(std::pow(std::sin((q + 0.5) / count * std::numbers::pi / 2), 4)), modes);
    for (int k = 0; k <= degree_; ++k) values(q, k) = modes[k].value;
  }
  for (int k = 0; k <= degree_; ++k) {
    const auto length = [&] { return std::sqrt(dot_product(values.column(k), values.column(k))); };
    const double whole = std::max(length(), k < 2 ? 0 : 1e-2);
    for (int j = 0; j < 2 * k; ++j) {
      const double share = dot_product(values.column(k), values.column(j % k));
      for (int q = 0; q < count; ++q) values(q, k) -= share * values(q, j % k);
    }
    const double left = length();
    if (!(left > 1e-13 * whole))
      throw InputError("radial function " + std::to_string(k) + " of a power element of degree " +
                       std::to_string(degree_) +
                       " is not finite on [0, 1], or is a combination of those before it. Polynomials of degree 2, 3 "
                       "and so on follow the design's functions, so leave these out of it");
    for (double& value : values.column(k)) value /= left;
  }
}

void SingularBasis::add_edge(std::array<int, 2> ends) {
  std::ranges::sort(ends, {}, [&](int v) { return std::pair(functions_[v].radial, functions_[v].angular); });
  const Function from = functions_[ends[0]], to = functions_[ends[1]];
  if (from.radial == 1) outer_edge_ = static_cast<int>(first_.size());
  first_.push_back(size());
  edge_ends_.push_back(ends);
  for (int k = 2; k <= degree_; ++k)
    functions_.push_back(from.radial != to.radial ? Function{k, to.angular} : Function{to.radial, k});
}

void SingularBasis::radial_modes(const Jet& r, Line& modes) const {
  // At the singularity itself, the slope is that of a point close by.
  const bool inside = r.value > 1e-15;
  if (generators_.empty()) {
    const double distance = inside ? r.value : least_distance, t = std::pow(distance, exponent_);
    line_modes(degree_, r.chain(inside ? t : 0, exponent_ * t / distance), modes.data());
    return;
  }
  // Hughes's elimination, on the two ends only: the other functions stay hierarchical.
  const int count = std::min(degree_, static_cast<int>(generators_.size()));
  for (int k = 1; k <= count; ++k) {
    const auto& f = generators_[k - 1];
    const double start = f(0.0).value, rise = f(1.0).value - start;
    const Dual<1> here = f(Dual<1>::variable(inside ? r.value : least_distance, 0));
    const Jet shifted = r.chain(inside ? here.value - start : 0, here.slope[0]);
    modes[k] = k == 1 ? shifted / rise : shifted - rise * modes[1];
  }
  modes[0] = 1.0 - modes[1];
  edge_modes(Family::szabo_babuska, degree_ - count + 1, 1.0 - r, r, &modes[count + 1]);
}

void SingularBasis::tabulate(std::span<const Point> points, Tabulation& result) const {
  const int n = static_cast<int>(points.size());
  result.points = n;
  result.table.resize(3 * n, size());
  Line radial, angular;
  angular[constant] = 1;
  thread_local std::vector<Jet> values;
  values.resize(size() + 1);
  for (int q = 0; q < n; ++q) {
    radial_modes(polar_.r(points[q]), radial);
    line_modes(degree_, polar_.s(points[q]), angular.data());
    for (int i = 0; i < size(); ++i) values[i] = radial[functions_[i].radial] * angular[functions_[i].angular];
    if (triangle_polynomials_) {
      const std::array<Jet, 4> stretched{radial[1] * angular[0], radial[1] * angular[1], radial[0]};
      simplex_modes(element_.family, degree_, 2, stretched, &values[first_[outer_edge_]]);
      if (first_.back() < size()) simplex_modes(element_.family, degree_, 3, stretched, &values[first_.back()]);
    }
    for (int i = 0; i < size(); ++i) {
      result.table(q, i) = values[i].value;
      for (int axis = 0; axis < 2; ++axis) result.table((axis + 1) * n + q, i) = values[i].slope[axis];
    }
  }
}

/// A Gauss rule in u, where r = u^n and r^exponent = u^m. If both powers can be whole, all that is integrated is a
/// polynomial in u; otherwise they are high enough for the rule not to see the difference.
Quadrature SingularBasis::radial_rule(int degree, double energy_power) const {
  const auto whole = [](double x) { return std::abs(x - std::round(x)) < 1e-9; };
  int m = 1;
  while (m < 4 && !whole(m / exponent_) && m / exponent_ < 4) ++m;
  const double n = m / exponent_;
  const double function_power = generators_.empty() ? m : std::max<double>(m, n);
  const int needed = static_cast<int>(std::ceil(function_power * degree + 6 * n)) + (whole(n) ? 0 : 16);
  Quadrature rule = quadrature(Shape::line, std::min(needed, 399));
  for (int q = 0; q < rule.size(); ++q) {
    const double u = rule.points[q][0], exact = std::pow(u, n), r = std::max(exact, least_distance);
    rule.points[q][0] = r;
    // A point that has been moved outward keeps its share of the energy of r^exponent.
    const double share = std::pow(exact / r, energy_power);
    rule.weights[q] *= n * exact / u * share;
  }
  return rule;
}

Quadrature SingularBasis::make_rule(int entity, int degree) const {
  const ReferenceCell& cell = reference_cell(shape());
  if (entity < cell.vertex_count()) return entity_quadrature(shape(), entity, degree);
  if (entity < cell.interior()) {
    const auto [from, to] = edge_ends_[entity - cell.vertex_count()];
    if (functions_[from].radial == functions_[to].radial) return entity_quadrature(shape(), entity, degree);
    Quadrature rule = radial_rule(degree, 0);
    for (Point& x : rule.points) x = polar_.point(x[0], functions_[to].angular);
    return rule;
  }
  const Quadrature outward = radial_rule(degree, 2 * exponent_ - (shape() == Shape::triangle ? 1 : 2));
  const Quadrature& across = quadrature(Shape::line, degree + 2);
  Quadrature rule;
  for (int i = 0; i < outward.size(); ++i)
    for (int j = 0; j < across.size(); ++j) {
      const double r = outward.points[i][0];
      rule.points.push_back(polar_.point(r, across.points[j][0]));
      rule.weights.push_back(outward.weights[i] * across.weights[j] * polar_.jacobian(r));
    }
  return rule;
}

void SingularBasis::select(const Element& element, ElementBasis& result) const {
  const ReferenceCell& cell = reference_cell(shape());
  result.basis = this;
  result.column.clear();
  result.sign.clear();
  for (int e = 0; e < cell.entity_count(); ++e) {
    result.first[e] = result.size();
    bool flipped = false;
    if (cell.entities[e].shape == Shape::line) {
      const auto [from, to] = edge_ends_[e - cell.vertex_count()];
      flipped = element.order[from] > element.order[to];
    }
    for (int i = 0; i < mode_count(cell.entities[e].shape, element.degrees[e], element.polynomials, element.singular);
         ++i) {
      result.column.push_back(first_[e] + i);
      result.sign.push_back(flipped && i % 2 == 1 ? -1 : 1);
    }
  }
  std::fill(result.first.begin() + cell.entity_count(), result.first.end(), result.size());
}

void check_singular(const Element& element) {
  const ReferenceCell& cell = reference_cell(element.shape);
  if (cell.dimension != 2 || element.apex >= cell.vertex_count())
    throw InputError("a " + std::string(to_string(element.shape)) + " is singular at its vertex " +
                     std::to_string(element.apex) + "; expected a vertex of a triangle or quadrilateral");
  const double exponent = leading_exponent(element);
  if (!(exponent >= 0.05 && exponent <= 1))
    throw InputError("a singular element has the exponent " + std::to_string(exponent) + "; expected 0.05 to 1");
  if (element.singular != Singular::power) return;
  if (element.design && !element.design->radial.empty()) {
    const auto& first = element.design->radial[0];
    if (!std::isnormal(first(1.0).value - first(0.0).value))
      throw InputError("the first radial function of a design must have different finite values at 0 and 1");
  } else if (exponent > 0.999) {
    throw InputError("a power element has the exponent 1, so r^exponent adds nothing to r; expected less than 1");
  }
}

}  // namespace

void select_singular(const Element& element, ElementBasis& result) {
  static Memo<Element, std::unique_ptr<SingularBasis>> bases;
  check_singular(element);
  Element uniform = element;
  uniform.order = Element().order;
  uniform.degrees.fill(top_degree(element));
  bases.get(uniform, [&] { return std::make_unique<SingularBasis>(uniform); })->select(element, result);
}

Point stretched_node(const Element& element, const Point& x) {
  if (element.singular == Singular::none || element.singular == Singular::power) return x;
  check_singular(element);
  const Polar polar(element);
  return polar.point(std::pow(std::max(polar.r(x).value, 0.0), 1 / leading_exponent(element)), polar.s(x).value);
}

}  // namespace lobatto::detail
