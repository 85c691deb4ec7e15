#pragma once

#include <cmath>
#include <string>
#include <type_traits>

namespace lobatto {

/// N values of a scalar type, or N rows of a matrix. `Vector{a, b}` deduces both. In sums and products, a vector of two
/// entries also serves as one of three whose last is zero.
template <class T, int N>
struct Vector {
  T entries[N]{};

  constexpr T& operator[](int i) { return entries[i]; }
  constexpr const T& operator[](int i) const { return entries[i]; }
  friend constexpr bool operator==(const Vector&, const Vector&) = default;
};

template <class A, class B, class... More>
Vector(A, B, More...) -> Vector<std::conditional_t<std::is_integral_v<std::common_type_t<A, B, More...>>, double,
                                                   std::common_type_t<A, B, More...>>,
                                2 + sizeof...(More)>;

/// M rows of N entries: a[i][j] is in row i and column j.
template <class T, int M, int N>
using Matrix = Vector<Vector<T, N>, M>;

/// Points and gradients have three coordinates in every dimension; the unused ones are zero.
using Point = Vector<double, 3>;
using Matrix3 = Matrix<double, 3, 3>;

namespace detail {

template <class T>
inline constexpr bool is_vector = false;
template <class T, int N>
inline constexpr bool is_vector<Vector<T, N>> = true;

template <class T>
concept Number = !is_vector<T>;

/// The vector of entry(0), ..., entry(N - 1).
template <int N, class F>
constexpr auto generate(F entry) {
  Vector<decltype(entry(0)), N> result;
#pragma GCC unroll 4  // Only unrolled do small tensors stay in registers.
  for (int i = 0; i < N; ++i) result[i] = entry(i);
  return result;
}

/// The sizes of a vector in the plane and of one in space, in either order.
template <int M, int N>
concept PlaneAndSpace = (M == 2 && N == 3) || (M == 3 && N == 2);

/// The first N entries of a vector, with zeros beyond its own.
template <int N, class T, int M>
constexpr Vector<T, N> resized(const Vector<T, M>& a) {
  return generate<N>([&](int i) { return i < M ? a[i] : T{}; });
}

}  // namespace detail

template <class A, class B, int M, int N>
requires detail::PlaneAndSpace<M, N>
constexpr auto operator+(const Vector<A, M>& a, const Vector<B, N>& b) {
  return detail::resized<3>(a) + detail::resized<3>(b);
}
template <class A, class B, int M, int N>
requires detail::PlaneAndSpace<M, N>
constexpr auto operator-(const Vector<A, M>& a, const Vector<B, N>& b) {
  return detail::resized<3>(a) - detail::resized<3>(b);
}
template <class A, class B, int N>
constexpr auto operator+(const Vector<A, N>& a, const Vector<B, N>& b) {
  return detail::generate<N>([&](int i) { return a[i] + b[i]; });
}
template <class A, class B, int N>
constexpr auto operator-(const Vector<A, N>& a, const Vector<B, N>& b) {
  return detail::generate<N>([&](int i) { return a[i] - b[i]; });
}
template <class A, int N>
constexpr auto operator-(const Vector<A, N>& a) {
  return detail::generate<N>([&](int i) { return -a[i]; });
}
template <detail::Number S, class A, int N>
constexpr auto operator*(const S& s, const Vector<A, N>& a) {
  return detail::generate<N>([&](int i) { return s * a[i]; });
}
template <detail::Number S, class A, int N>
constexpr auto operator*(const Vector<A, N>& a, const S& s) {
  return s * a;
}
template <detail::Number S, class A, int N>
constexpr auto operator/(const Vector<A, N>& a, const S& s) {
  return detail::generate<N>([&](int i) { return a[i] / s; });
}
template <class A, class B, int N>
constexpr Vector<A, N>& operator+=(Vector<A, N>& a, const Vector<B, N>& b) {
  return a = a + b;
}
template <class A, class B, int N>
constexpr Vector<A, N>& operator-=(Vector<A, N>& a, const Vector<B, N>& b) {
  return a = a - b;
}

/// The sum of a[i] * b[i]. With a matrix as b, that is the row a times the matrix.
template <class A, class B, int N>
constexpr auto dot(const Vector<A, N>& a, const Vector<B, N>& b) {
  auto sum = a[0] * b[0];
#pragma GCC unroll 4
  for (int i = 1; i < N; ++i) sum = sum + a[i] * b[i];
  return sum;
}

/// The same for a vector in the plane and one in space.
template <class A, class B, int M, int N>
requires detail::PlaneAndSpace<M, N>
constexpr auto dot(const Vector<A, M>& a, const Vector<B, N>& b) { return a[0] * b[0] + a[1] * b[1]; }

/// A matrix times a vector or a matrix.
template <class A, class B, int M, int N, int K>
requires(N == K || detail::PlaneAndSpace<N, K>) constexpr auto operator*(const Matrix<A, M, N>& a,
                                                                         const Vector<B, K>& b) {
  return detail::generate<M>([&](int i) { return dot(a[i], b); });
}

template <class T, int N>
auto norm(const Vector<T, N>& a) {
  using std::sqrt;
  return sqrt(dot(a, a));
}

template <class T>
constexpr Vector<T, 3> cross(const Vector<T, 3>& a, const Vector<T, 3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

template <class T, int M, int N>
constexpr Matrix<T, N, M> transpose(const Matrix<T, M, N>& a) {
  return detail::generate<N>([&](int j) { return detail::generate<M>([&](int i) { return a[i][j]; }); });
}

/// The sum of the diagonal. That of a vector field's gradient is its divergence.
template <class T, int M, int N>
requires(M == N || detail::PlaneAndSpace<M, N>) constexpr T trace(const Matrix<T, M, N>& a) {
  T sum = a[0][0];
  for (int i = 1; i < M && i < N; ++i) sum = sum + a[i][i];  // NOLINT(misc-redundant-expression): M may be N.
  return sum;
}

template <class T>
constexpr T determinant(const Matrix<T, 3, 3>& a) {
  return dot(a[0], cross(a[1], a[2]));
}

template <class T>
constexpr Matrix<T, 3, 3> inverse(const Matrix<T, 3, 3>& a) {
  const Matrix<T, 3, 3> cofactors{cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])};
  return (1.0 / dot(a[0], cofactors[0])) * transpose(cofactors);
}

inline constexpr Matrix3 identity{Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}};

/// "(x, y, z)", cut to `dimension` coordinates, for messages.
std::string to_string(const Point& x, int dimension = 3);

}  // namespace lobatto
