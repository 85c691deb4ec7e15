#include <lobatto/element/jacobi.hpp>

#include <cmath>
#include <numbers>
#include <utility>

#include <lobatto/core/dual.hpp>

namespace lobatto::detail {
namespace {

Dual<1> jacobi(int n, double alpha, double beta, double at) {
  const auto x = Dual<1>::variable(at, 0);
  Dual<1> before = 0, value = 1;
  for (int k = 1; k <= n; ++k) {
    const JacobiStep step = jacobi_step(k, alpha, beta);
    before = std::exchange(value, (step.a * x + step.b) * value - step.c * before);
  }
  return value;
}

/// Newton's method, with the zeros already found divided out.
std::vector<double> jacobi_zeros(int n, double alpha, double beta) {
  std::vector<double> zeros;
  for (int k = 0; k < n; ++k) {
    double x = -std::cos((2 * k + 1) * std::numbers::pi / (2 * n));
    if (k > 0) x = (x + zeros.back()) / 2;
    for (int iteration = 0; iteration < 100; ++iteration) {
      double poles = 0;
      for (const double zero : zeros) poles += 1 / (x - zero);
      const Dual<1> p = jacobi(n, alpha, beta, x);
      const double step = p.value / (p.slope[0] - poles * p.value);
      x -= step;
      if (std::abs(step) < 1e-15) break;
    }
    zeros.push_back(x);
  }
  return zeros;
}

}  // namespace

JacobiStep jacobi_step(int n, double alpha, double beta) {
  if (n == 1) return {(alpha + beta + 2) / 2, (alpha - beta) / 2, 0};
  const double m = 2 * n + alpha + beta;
  const double divisor = 2 * n * (n + alpha + beta) * (m - 2);
  return {(m - 1) * m * (m - 2) / divisor, (m - 1) * (alpha * alpha - beta * beta) / divisor,
          2 * (n + alpha - 1) * (n + beta - 1) * m / divisor};
}

const JacobiStep* jacobi_steps(int alpha, int beta) {
  constexpr std::ptrdiff_t degrees = 32, alphas = 2 * degrees + 8;
  static const std::vector<JacobiStep> table = [] {
    std::vector<JacobiStep> steps;
    for (int b = 0; b < 2; ++b)
      for (int a = 0; a < alphas; ++a)
        for (int n = 0; n < degrees; ++n) steps.push_back(n > 0 ? jacobi_step(n, a, b) : JacobiStep{});
    return steps;
  }();
  return &table[(beta * alphas + alpha) * degrees];
}

Quadrature gauss_jacobi(int n, double alpha) {
  Quadrature rule;
  for (const double x : jacobi_zeros(n, alpha, 0)) {
    const double slope = jacobi(n, alpha, 0, x).slope[0];
    rule.points.push_back({(1 + x) / 2, 0, 0});
    rule.weights.push_back(1 / ((1 - x) * (1 + x) * slope * slope));
  }
  return rule;
}

std::vector<double> lobatto_points(int degree) {
  std::vector<double> points = jacobi_zeros(degree - 1, 1, 1);
  for (double& x : points) x = (1 + x) / 2;
  return points;
}

}  // namespace lobatto::detail
