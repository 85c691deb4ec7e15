#pragma once

#include <limits>
#include <span>
#include <type_traits>

#include <lobatto/core/dual.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/coefficient.hpp>

namespace lobatto {

/// A weak form at a point: the integrand is flux . grad v + source v. With N components the flux is an N x 3 matrix and
/// the source a vector. A number in place of either fills it, so 0.0 leaves the term out.
///
///     integrand = sum over c and k of flux[c][k] dv_c/dx_k  +  sum over c of source[c] v_c
///
/// The form's argument grad_u has the shape of the flux: grad_u[c][k] is du_c/dx_k.
template <class Flux = double, class Source = double>
struct Terms {
  Flux flux{};
  Source source{};
};
template <class Flux, class Source>
Terms(Flux, Source) -> Terms<Flux, Source>;

namespace detail {
[[noreturn]] void refuse_coefficient(int i, int count);
}

/// Where a weak form is evaluated. It is the position, with more attached.
struct At : Point {
  Point normal;                  ///< Outward, on a boundary.
  const double* data = nullptr;  ///< The values of the term's coefficients.
  int stride = 1;
  int count = data == nullptr ? 0 : std::numeric_limits<int>::max();  ///< Of the coefficients.

  /// The value here of coefficient i of the term. Throws an InputError if there is none, as in a functional.
  double coefficient(int i) const {
    if (i < 0 || i >= count) detail::refuse_coefficient(i, count);
    return data[i * stride];
  }
};

namespace detail {

template <>
inline constexpr bool is_vector<At> = true;

/// The state at a point has four entries for each component: its value and its gradient. The terms have the same
/// layout: the source, which multiplies v, and the flux, which multiplies grad v.
inline constexpr int jet = 4;

/// A pointwise weak form with its scalar type erased, which works on many points at a time.
class Integrand {
 public:
  virtual ~Integrand() = default;

  /// In each matrix, column q belongs to point q; `data` is the other way round, with a column for each coefficient.
  virtual void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const = 0;
  /// Row i * S + j of `tangent` is the derivative of term i by entry j of the state, which has S entries. Only the
  /// first tangent.columns points are done.
  virtual void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const = 0;
};

/// Entry i of a vector, or a number that stands for all entries.
template <class T>
constexpr const auto& entry(const T& value, [[maybe_unused]] int i) {
  if constexpr (is_vector<T>)
    return value[i];
  else
    return value;
}

/// The integrand of form(at, u, grad_u), for N components. With one, u is a number and grad_u a vector.
template <int N, class Form>
class PointwiseIntegrand final : public Integrand {
 public:
  explicit PointwiseIntegrand(Form form) : form_(std::move(form)) {}

  void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
    const Pointwise pointwise;
    for (int q = 0; q < terms.columns; ++q)
      apply<double>(
          at(sites, data, q), [&](int j) { return state(j, q); }, [&](int i, double term) { terms(i, q) = term; });
  }

  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    using Scalar = Dual<size>;
    const Pointwise pointwise;
    for (int q = 0; q < tangent.columns; ++q)
      apply<Scalar>(
          at(sites, data, q), [&](int j) { return Scalar::variable(state(j, q), j); },
          [&](int i, const Scalar& term) {
            for (int j = 0; j < size; ++j) tangent(i * size + j, q) = term.slope[j];
          });
  }

 private:
  static constexpr int size = jet * N;

  static At at(const Sites& sites, ConstDenseView data, int q) {
    return {sites.positions[q], sites.normals.empty() ? Point{} : sites.normals[q],
            data.columns > 0 ? &data(q, 0) : nullptr, data.stride, data.columns};
  }

  template <class Scalar, class Read, class Write>
  void apply(const At& x, Read read, Write write) const {
    Vector<Scalar, N> u;
    Matrix<Scalar, N, 3> grad_u;
    for (int c = 0; c < N; ++c) {
      u[c] = read(jet * c);
      for (int k = 0; k < 3; ++k) grad_u[c][k] = read(jet * c + 1 + k);
    }
    const auto store = [&](int c, const auto& source, const auto& flux) {
      write(jet * c, source);
      for (int k = 0; k < 3; ++k) write(jet * c + 1 + k, entry(flux, k));
    };
    if constexpr (N == 1) {
      const auto result = form_(x, u[0], grad_u[0]);
      store(0, result.source, result.flux);
    } else {
      const auto result = form_(x, u, grad_u);
      for (int c = 0; c < N; ++c) store(c, entry(result.source, c), entry(result.flux, c));
    }
  }

  Form form_;
};

}  // namespace detail
}  // namespace lobatto
