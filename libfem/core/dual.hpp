#pragma once

#include <cmath>
#include <compare>

#include <lobatto/core/tensor.hpp>

namespace lobatto {

/// A value with its derivatives in N directions. Code that is generic in its scalar differentiates itself when run on
/// these. Call the functions unqualified, as exp(u), so that they are found for doubles and duals alike.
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

  friend Dual abs(const Dual& a) { return a.value < 0 ? -a : a; }
  friend Dual sqrt(const Dual& a) { return a.chain(std::sqrt(a.value), 0.5 / std::sqrt(a.value)); }
  friend Dual exp(const Dual& a) { return a.chain(std::exp(a.value), std::exp(a.value)); }
  friend Dual log(const Dual& a) { return a.chain(std::log(a.value), 1 / a.value); }
  friend Dual sin(const Dual& a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
  friend Dual tan(const Dual& a) { return sin(a) / cos(a); }
  friend Dual atan(const Dual& a) { return a.chain(std::atan(a.value), 1 / (1 + a.value * a.value)); }
  friend Dual sinh(const Dual& a) { return a.chain(std::sinh(a.value), std::cosh(a.value)); }
  friend Dual cosh(const Dual& a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
  friend Dual tanh(const Dual& a) { return a.chain(std::tanh(a.value), std::pow(std::cosh(a.value), -2)); }
  friend Dual pow(const Dual& a, double b) {
    return a.chain(std::pow(a.value, b), b == 0 ? 0 : b * std::pow(a.value, b - 1));
  }
  friend Dual pow(const Dual& a, const Dual& b) { return exp(b * log(a)); }
};

}  // namespace lobatto
