#pragma once

#include <vector>

#include <lobatto/element/quadrature.hpp>

namespace lobatto::detail {

/// P_n(x) = (a x + b) P_{n-1}(x) - c P_{n-2}(x).
struct JacobiStep {
  double a = 0, b = 0, c = 0;
};

/// The step to degree n >= 1 of the polynomials that are orthogonal under (1 - x)^alpha (1 + x)^beta on (-1, 1).
JacobiStep jacobi_step(int n, double alpha, double beta);

/// The steps for integer weights with beta 0 or 1, by degree, as far as any element needs them.
const JacobiStep* jacobi_steps(int alpha, int beta);

/// Writes factor t^n P_n(x / t) to values[n], for n < count. Each is a polynomial in x and t.
template <class T>
void scaled_jacobi(int alpha, int beta, const T& x, const T& t, const T& factor, int count, T* values) {
  if (count < 1) return;
  values[0] = factor;
  if (count < 2) return;
  const JacobiStep* step = jacobi_steps(alpha, beta);
  const T t2 = t * t;
  values[1] = (step[1].a * x + step[1].b * t) * factor;
  for (int n = 2; n < count; ++n)
    values[n] = (step[n].a * x + step[n].b * t) * values[n - 1] - step[n].c * (t2 * values[n - 2]);
}

/// The n-point rule on (0, 1) for the weight (1 - x)^alpha, exact to degree 2n - 1. Its points ascend.
Quadrature gauss_jacobi(int n, double alpha);

/// The degree - 1 inner Gauss-Lobatto points of (0, 1), ascending.
std::vector<double> lobatto_points(int degree);

}  // namespace lobatto::detail
