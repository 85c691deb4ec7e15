#include <lobatto/core/formula/enclosure.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include <lobatto/core/formula/graph.hpp>

namespace lobatto::detail {
namespace {

using std::numbers::pi;
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Enclosure anything{-infinity, infinity};

double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }
double width(const Enclosure& a) { return a.lower == a.upper ? 0 : a.upper - a.lower; }
double greatest(const Enclosure& a) { return std::max(std::abs(a.lower), std::abs(a.upper)); }
double least(const Enclosure& a) { return std::max({a.lower, -a.upper, 0.0}); }

Enclosure hull(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return anything;
  return {std::min(values), std::max(values)};
}

/// The operations on enclosures. `axes` are the coordinates that the operands depend on.
class Arithmetic {
 public:
  Arithmetic(int points, unsigned axes) : points_(std::max(points, 4)), axes_(axes) {}

  Enclosure operator()(Operation operation, const Enclosure& a, const Enclosure& b, const Enclosure& c,
                       bool same) const {
    const auto monotone = [&](const Enclosure& x) {
      return hull({apply(operation, x.lower, 0, 0), apply(operation, x.upper, 0, 0)});
    };
    const Enclosure positive{std::max(a.lower, 0.0), std::max(a.upper, 0.0)}, size{least(a), greatest(a)};
    switch (operation) {
      case Operation::add:
        return sum(a, b);
      case Operation::subtract:
        return sum(a, negative(b));
      case Operation::multiply:
        return product(a, b, same);
      case Operation::divide:
        return product(a, reciprocal(b), false);
      case Operation::power:
        return power(a, b);
      case Operation::sin:
        return image(sine(a.lower, a.upper), a, width(a) <= 2 * points_);
      case Operation::cos:
        return image(sine(a.lower + pi / 2, a.upper + pi / 2), a, width(a) <= 2 * points_);
      case Operation::tan: {
        const Enclosure cosine = sine(a.lower + pi / 2, a.upper + pi / 2);
        return image(least(cosine) > 0 ? monotone(a) : anything, a, keeps_clear_of_zero(cosine));
      }
      case Operation::asin:
      case Operation::acos:
        return image(monotone({std::clamp(a.lower, -1.0, 1.0), std::clamp(a.upper, -1.0, 1.0)}), a,
                     width(a) <= (span() - 1) * (1 - greatest(a)));
      case Operation::atan:
        return image(monotone(a), a, width(a) <= 0.7 * points_ * std::hypot(1, least(a)));
      case Operation::tanh:
        return image(monotone(a), a, width(a) <= points_);
      case Operation::exp:
        return exponential(a);
      case Operation::sinh:
        return image(monotone(a), a, width(a) <= span());
      case Operation::cosh:
        return image(monotone(size), a, width(a) <= span());
      case Operation::log:
      case Operation::sqrt:
        return image(monotone(positive), a, keeps_clear_of_zero(a));
      case Operation::abs:
        return image(size, a, a.lower >= 0 || a.upper <= 0);
      case Operation::floor: {
        const Enclosure steps = monotone({a.lower, std::max(a.lower, std::nextafter(a.upper, -infinity))});
        return image(steps, a, width(steps) == 0);
      }
      case Operation::atan2:
        return angle(a, b);
      case Operation::min:
        return negative(maximum(negative(a), negative(b)));
      case Operation::max:
        return maximum(a, b);
      case Operation::select:
        return selected(a, b, c);
      default:
        return comparison(operation, a, b);
    }
  }

 private:
  /// The points crowd toward the ends, so that they follow this much of an exponent, or this ratio beside a pole.
  double span() const { return std::max(6.0, points_ * points_ / 4.0); }
  bool keeps_clear_of_zero(const Enclosure& a) const { return width(a) == 0 || greatest(a) <= span() * least(a); }

  /// The range of a function of `a`, with what it hides. If the points follow it, that is only what `a` hid.
  Enclosure image(Enclosure range, const Enclosure& a, bool is_followed) const {
    const double share = !is_followed ? 1 : a.hidden >= width(a) ? a.hidden > 0 : 3 * a.hidden / width(a);
    range.hidden = times(std::min(share, 1.0), width(range));
    range.axes = range.hidden == 0 ? 0 : is_followed ? a.axes : axes_;
    return range;
  }

  static Enclosure negative(const Enclosure& a) { return {-a.upper, -a.lower, a.hidden, a.axes}; }

  static Enclosure sum(const Enclosure& a, const Enclosure& b) {
    const Enclosure range = hull({a.lower + b.lower, a.upper + b.upper});
    return {range.lower, range.upper, a.hidden + b.hidden, a.axes | b.axes};
  }

  static Enclosure product(const Enclosure& a, const Enclosure& b, bool is_square) {
    Enclosure range = is_square ? Enclosure{least(a) * least(a), greatest(a) * greatest(a)}
                                : hull({times(a.lower, b.lower), times(a.lower, b.upper), times(a.upper, b.lower),
                                        times(a.upper, b.upper)});
    range.hidden = std::min(times(a.hidden, greatest(b)) + times(b.hidden, greatest(a)), width(range));
    range.axes = range.hidden > 0 ? a.axes | b.axes : 0;
    return range;
  }

  Enclosure reciprocal(const Enclosure& a) const {
    const Enclosure range = least(a) > 0   ? hull({1 / a.lower, 1 / a.upper})
                            : a.lower == 0 ? Enclosure{1 / a.upper, infinity}
                                           : anything;
    return image(range, a, keeps_clear_of_zero(a));
  }

  Enclosure exponential(const Enclosure& a) const {
    return image({std::exp(a.lower), std::exp(a.upper)}, a, width(a) <= span());
  }

  Enclosure power(const Enclosure& a, const Enclosure& b) const {
    const double lower = std::max(a.lower, 0.0), upper = std::max(a.upper, 0.0);
    if (width(b) > 0 || b.hidden > 0)
      return exponential(product(b, image(hull({std::log(lower), std::log(upper)}), a, keeps_clear_of_zero(a)), false));
    const double exponent = b.lower;
    const bool is_whole = exponent == std::floor(exponent);
    const double inner = is_whole && least(a) == 0 ? std::pow(0.0, exponent) : std::pow(upper, exponent);
    const Enclosure range = is_whole ? hull({std::pow(a.lower, exponent), std::pow(a.upper, exponent),
                                             least(a) == 0 ? inner : std::pow(a.upper, exponent)})
                                     : hull({std::pow(lower, exponent), inner});
    const bool is_gentle = std::abs(exponent) * std::log(greatest(a) / least(a)) <= 2 * span();
    return image(range, a, keeps_clear_of_zero(a) && is_gentle);
  }

  static Enclosure sine(double lower, double upper) {
    if (!(upper - lower < 2 * pi)) return {-1, 1};
    const auto holds = [&](double phase) { return phase + 2 * pi * std::ceil((lower - phase) / (2 * pi)) <= upper; };
    const Enclosure ends = hull({std::sin(lower), std::sin(upper)});
    return {holds(-pi / 2) ? -1 : ends.lower, holds(pi / 2) ? 1 : ends.upper};
  }

  Enclosure angle(const Enclosure& y, const Enclosure& x) const {
    if (x.lower < 0 && y.lower < 0 && y.upper >= 0) return {-pi, pi, 2 * pi, axes_};
    const Enclosure range = hull({std::atan2(y.lower, x.lower), std::atan2(y.lower, x.upper),
                                  std::atan2(y.upper, x.lower), std::atan2(y.upper, x.upper)});
    const Enclosure both = sum(x, y);
    return image(range, both, width(both) <= 0.7 * points_ * std::hypot(least(x), least(y)));
  }

  Enclosure maximum(const Enclosure& a, const Enclosure& b) const {
    if (a.lower >= b.upper) return a;
    if (b.lower >= a.upper) return b;
    return image({std::max(a.lower, b.lower), std::max(a.upper, b.upper)}, a, false);
  }

  Enclosure comparison(Operation operation, const Enclosure& a, const Enclosure& b) const {
    const auto decided = [](double value) { return Enclosure{value, value}; };
    if (width(a) == 0 && width(b) == 0) return decided(apply(operation, a.lower, b.lower, 0));
    if (operation == Operation::equal) {  // Smooth operands are equal on no volume.
      if (a.upper < b.lower || b.upper < a.lower || a.hidden + b.hidden == 0) return decided(0);
      return {0, 1, 1, a.axes | b.axes};
    }
    if (a.upper <= b.lower || b.upper <= a.lower) return decided(a.upper <= b.lower ? 1 : 0);
    return {0, 1, 1, axes_};
  }

  Enclosure selected(const Enclosure& condition, const Enclosure& a, const Enclosure& b) const {
    if (greatest(condition) == 0) return b;
    if (least(condition) > 0 || condition.hidden == 0) return a;
    const Enclosure range{std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
    return {range.lower, range.upper, width(range), condition.axes | a.axes | b.axes};
  }

  int points_;
  unsigned axes_;
};

}  // namespace

Encloser::Encloser(const Formula& formula) {
  FormulaGraph graph;
  graph.insert(formula);
  nodes_ = graph.nodes();
  if (std::ranges::count(nodes_, Operation::variable, &FormulaNode::operation) > 0) formula({});  // It throws.
  for (const auto& [operation, operands, value] : nodes_) {
    unsigned axes = operation == Operation::coordinate ? 1U << static_cast<int>(value) : 0;
    for (int k = 0; k < operand_count(operation); ++k) axes |= depends_[operands[k]];
    depends_.push_back(axes);
  }
}

Enclosure Encloser::operator()(const Point& lower, const Point& upper, const Point& normal, int points) const {
  thread_local std::vector<Enclosure> of;
  of.resize(nodes_.size());
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    const auto& [operation, operands, value] = nodes_[n];
    if (operation == Operation::constant)
      of[n] = {value, value};
    else if (operation == Operation::coordinate)
      of[n] = {lower[static_cast<int>(value)], upper[static_cast<int>(value)]};
    else if (operation == Operation::normal)
      of[n] = {normal[static_cast<int>(value)], normal[static_cast<int>(value)]};
    else
      of[n] = Arithmetic(points, depends_[operation == Operation::divide ? operands[1] : n])(
          operation, of[operands[0]], of[operands[1]], of[operands[2]], operands[0] == operands[1]);
  }
  return of.back();
}

std::vector<Formula> switches(const Formula& formula) {
  FormulaGraph graph;
  graph.insert(formula);
  const std::vector<FormulaNode> nodes = graph.nodes();
  std::vector<Formula> result;
  for (const auto& [operation, operands, value] : nodes) {
    if (operation == Operation::abs) result.push_back(graph.formula(operands[0]));
    if (operation == Operation::floor)
      result.push_back(graph.formula(graph.make(Operation::sin, graph.scale(pi, operands[0]))));
    if (operation >= Operation::min && operation <= Operation::less_equal)
      result.push_back(graph.formula(graph.subtract(operands[0], operands[1])));
  }
  return result;
}

}  // namespace lobatto::detail
