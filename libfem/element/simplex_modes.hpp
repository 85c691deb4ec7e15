#pragma once

#include <array>
#include <cmath>

#include <lobatto/element/element.hpp>
#include <lobatto/element/jacobi.hpp>

/// The modes of a vertex, edge, triangle or tetrahedron, as polynomials in its barycentric coordinates. They know
/// nothing of the cell: there the coordinates need not sum to one, and a mode vanishes wherever one of them does.
namespace lobatto::detail {

/// The number of modes up to a degree of the simplex with n vertices: (degree - 1) choose (n - 1).
constexpr int simplex_mode_count(int n, int degree) {
  int count = 1;
  for (int k = 1; k < n; ++k) count = count * (degree - k) / k;
  return degree < n ? 0 : count;
}

/// The place of the mode with the indices i, j (and k) when modes are sorted by degree.
constexpr int graded_index(int i, int j) { return simplex_mode_count(3, i + j + 2) + j; }
constexpr int graded_index(int i, int j, int k) { return simplex_mode_count(4, i + j + k + 3) + graded_index(j, k); }

/// The place of the third factor of a pyramid's modes: the one of degree k that goes with degrees up to m in the base.
constexpr int height_index(int m, int k) { return graded_index(m - 2, k); }

/// Along the edge, mode k - 2 is (P_k - P_{k-2}) / sqrt(4k - 2) of b - a: the integral of a Legendre polynomial.
template <class T>
void edge_modes(Family family, int degree, const T& a, const T& b, T* modes) {
  scaled_jacobi(1, 1, b - a, family == Family::orthogonal ? a + b : T(1), a * b, degree - 1, modes);
  for (int k = 2; k <= degree; ++k) modes[k - 2] = -std::sqrt(4 * k - 2) / (k - 1) * modes[k - 2];
}

/// Multiplies `factor`, a mode of the given degree in coordinates that sum to `sum`, by polynomials in one more
/// coordinate. Szabo and Babuska take Legendre's; the orthogonal family takes those that the factor's weight calls for.
template <class T>
void extend_mode(Family family, const T& factor, int degree, const T& sum, const T& next, int count, T* modes) {
  if (family == Family::orthogonal)
    scaled_jacobi(2 * degree - 1, 1, next - sum, next + sum, factor * next, count, modes);
  else
    scaled_jacobi(0, 0, 2.0 * next - 1.0, T(1), factor * next, count, modes);
}

/// The modes of the simplex with the n coordinates l, sorted by degree.
template <class T>
void simplex_modes(Family family, int degree, int n, const std::array<T, 4>& l, T* modes) {
  if (n == 1) modes[0] = l[0];
  if (n == 2) edge_modes(family, degree, l[0], l[1], modes);
  if (n < 3) return;

  // Kept between calls, since a scalar with a constructor would be cleared each time.
  thread_local std::array<T, highest_element_degree> first, second, third;
  const int count = degree - n + 1;
  const int weight = family == Family::orthogonal ? 1 : 0;
  const T sum = l[0] + l[1];
  scaled_jacobi(weight, weight, l[1] - l[0], weight ? sum : T(1), l[0] * l[1], count, first.data());
  for (int i = 0; i < count; ++i) {
    extend_mode(family, first[i], i + 2, sum, l[2], count - i, second.data());
    for (int j = 0; i + j < count; ++j) {
      if (n == 3) {
        modes[graded_index(i, j)] = second[j];
        continue;
      }
      extend_mode(family, second[j], i + j + 3, sum + l[2], l[3], count - i - j, third.data());
      for (int k = 0; i + j + k < count; ++k) modes[graded_index(i, j, k)] = third[k];
    }
  }
}

}  // namespace lobatto::detail
