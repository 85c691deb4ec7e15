#pragma once

// These two put the overloads for double into the global namespace, where abs() would otherwise be that of C, for int.
#include <math.h>
#include <stdlib.h>

#include <cmath>
#include <compare>
#include <numbers>
#include <type_traits>

#include <lobatto/core/tensor.hpp>

namespace lobatto {

/// A value with its derivatives in N directions. Code that is generic in its scalar differentiates itself when run on
/// these. Call the functions as exp(u) or lobatto::exp(u), which serve doubles and duals alike; std::exp(u) does not
/// compile. They are
///
///     abs fabs sqrt cbrt exp exp2 expm1 log log2 log10 log1p erf erfc floor ceil
///     sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
///     pow atan2 hypot max min fmax fmin
///
/// Those of the last row take any mix of numbers and duals. C has no max() and min(), so these two need `lobatto::` or
/// `using namespace lobatto`.
template <int N, class T = double>
struct Dual {
  T value{};
  Vector<T, N> slope;

  constexpr Dual() = default;
  constexpr Dual(double constant) : value(constant - T{}) {}
  constexpr Dual(T value, const Vector<T, N>& slope) : value(value), slope(slope) {}

  /// The variable of direction i.
  static constexpr Dual variable(T value, int i) {
    Dual x(value, {});
    x.slope[i] += 1;
    return x;
  }

  friend constexpr Dual operator+(const Dual& a, const Dual& b) { return {a.value + b.value, a.slope + b.slope}; }
  friend constexpr Dual operator-(const Dual& a, const Dual& b) { return {a.value - b.value, a.slope - b.slope}; }
  friend constexpr Dual operator+(const Dual& a) { return a; }
  friend constexpr Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  friend constexpr Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.value * b.slope + b.value * a.slope};
  }
  friend constexpr Dual operator*(double a, const Dual& b) { return {a * b.value, a * b.slope}; }
  friend constexpr Dual operator*(const Dual& a, double b) { return b * a; }
  friend constexpr Dual operator/(const Dual& a, double b) { return (1 / b) * a; }
  friend constexpr Dual operator/(const Dual& a, const Dual& b) {
    return a * b.chain(1 / b.value, -1 / (b.value * b.value));
  }
  constexpr Dual& operator+=(const Dual& b) { return *this = *this + b; }
  constexpr Dual& operator-=(const Dual& b) { return *this = *this - b; }
  constexpr Dual& operator*=(const Dual& b) { return *this = *this * b; }
  constexpr Dual& operator/=(const Dual& b) { return *this = *this / b; }

  friend constexpr bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend constexpr std::partial_ordering operator<=>(const Dual& a, const Dual& b) { return a.value <=> b.value; }

  /// f of this number, given f and f' at its value. A direction in which it does not vary stays constant, even where
  /// f' is infinite: |grad u| has the slope zero at grad u = 0.
  constexpr Dual chain(T f, T derivative) const {
    return {f, detail::generate<N>([&](int i) { return slope[i] == 0 ? T{} : derivative * slope[i]; })};
  }
};

namespace detail {

template <class T>
inline constexpr bool is_dual = false;
template <int N, class T>
inline constexpr bool is_dual<Dual<N, T>> = true;

template <class T>
concept Real = std::is_arithmetic_v<T> || is_dual<T>;

/// Two numbers, at least one of them a dual.
template <class A, class B>
concept WithDual = Real<A> && Real<B> &&(is_dual<A> || is_dual<B>);

/// The dual type among two, or else double.
template <class A, class B>
using Wider = std::conditional_t<is_dual<A>, A, std::conditional_t<is_dual<B>, B, double>>;

/// f of two duals, given f and its two partial derivatives.
template <int N, class T>
constexpr Dual<N, T> chain(T f, const Dual<N, T>& a, T by_a, const Dual<N, T>& b, T by_b) {
  return {f, a.chain(f, by_a).slope + b.chain(f, by_b).slope};
}

}  // namespace detail

// A function of doubles, and its extension to duals by the derivative at x, where it has the value f.
#define LOBATTO_UNARY(name, derivative)    \
  using std::name;                         \
  template <int N, class T>                \
  Dual<N, T> name(const Dual<N, T>& a) {   \
    const T x = a.value, f = std::name(x); \
    return a.chain(f, derivative);         \
  }
LOBATTO_UNARY(abs, x < 0 ? -1 : 1)
LOBATTO_UNARY(fabs, x < 0 ? -1 : 1)
LOBATTO_UNARY(sqrt, 0.5 / f)
LOBATTO_UNARY(cbrt, 1 / (3 * f * f))
LOBATTO_UNARY(exp, f)
LOBATTO_UNARY(exp2, std::numbers::ln2* f)
LOBATTO_UNARY(expm1, std::exp(x))
LOBATTO_UNARY(log, 1 / x)
LOBATTO_UNARY(log2, std::numbers::log2e / x)
LOBATTO_UNARY(log10, std::numbers::log10e / x)
LOBATTO_UNARY(log1p, 1 / (1 + x))
LOBATTO_UNARY(erf, 2 * std::numbers::inv_sqrtpi * std::exp(-x * x))
LOBATTO_UNARY(erfc, -2 * std::numbers::inv_sqrtpi * std::exp(-x * x))
LOBATTO_UNARY(floor, 0)
LOBATTO_UNARY(ceil, 0)
LOBATTO_UNARY(sin, std::cos(x))
LOBATTO_UNARY(cos, -std::sin(x))
LOBATTO_UNARY(tan, 1 + f * f)
LOBATTO_UNARY(asin, 1 / std::sqrt(1 - x * x))
LOBATTO_UNARY(acos, -1 / std::sqrt(1 - x * x))
LOBATTO_UNARY(atan, 1 / (1 + x * x))
LOBATTO_UNARY(sinh, std::cosh(x))
LOBATTO_UNARY(cosh, std::sinh(x))
LOBATTO_UNARY(tanh, std::pow(std::cosh(x), -2))
LOBATTO_UNARY(asinh, 1 / std::hypot(1.0, x))
LOBATTO_UNARY(acosh, 1 / std::sqrt(x * x - 1))
LOBATTO_UNARY(atanh, 1 / (1 - x * x))
#undef LOBATTO_UNARY

using std::atan2;
using std::fmax;
using std::fmin;
using std::hypot;
using std::pow;

/// a^b. With a number as b, a may be negative or zero as for doubles.
template <class A, class B>
requires detail::WithDual<A, B> detail::Wider<A, B> pow(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  const auto f = std::pow(x.value, y.value), by_x = y.value == 0 ? 0 : y.value * std::pow(x.value, y.value - 1);
  if constexpr (detail::is_dual<B>)
    return detail::chain(f, x, by_x, y, f == 0 ? 0 : f * std::log(x.value));
  else
    return x.chain(f, by_x);
}

/// The angle of the point (b, a).
template <class A, class B>
requires detail::WithDual<A, B> detail::Wider<A, B> atan2(const A& a, const B& b) {
  const detail::Wider<A, B> y = a, x = b;
  const auto square = x.value * x.value + y.value * y.value;
  return detail::chain(std::atan2(y.value, x.value), y, x.value / square, x, -y.value / square);
}

/// sqrt(a^2 + b^2), with the slope zero at the origin.
template <class A, class B>
requires detail::WithDual<A, B> detail::Wider<A, B> hypot(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  const auto f = std::hypot(x.value, y.value);
  return f == 0 ? 0.0 : detail::chain(f, x, x.value / f, y, y.value / f);
}

/// The greater of two numbers or duals, the first if they are equal, and not a number if either is not.
template <detail::Real A, detail::Real B>
constexpr detail::Wider<A, B> max(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  return x >= y ? x : x < y ? y : x + y;
}

/// The lesser, likewise.
template <detail::Real A, detail::Real B>
constexpr detail::Wider<A, B> min(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  return x <= y ? x : x > y ? y : x + y;
}

/// As max(), but as in C it passes over an argument that is not a number.
template <class A, class B>
requires detail::WithDual<A, B> detail::Wider<A, B> fmax(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  return x < y || std::isnan(x.value) ? y : x;
}

/// As min(), likewise.
template <class A, class B>
requires detail::WithDual<A, B> detail::Wider<A, B> fmin(const A& a, const B& b) {
  const detail::Wider<A, B> x = a, y = b;
  return x > y || std::isnan(x.value) ? y : x;
}

}  // namespace lobatto
