#pragma once

#include <limits>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include <lobatto/core/dual.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/coefficient.hpp>

namespace lobatto {

/// A weak form at a point: the integrand is flux . grad v + source v. With N components the flux is an N x 3 matrix and
/// the source a vector. A number in place of either fills it, so 0.0 leaves the term out. Terms in the wrong order do
/// not compile, not even `Terms{u, 0.0}`: beside a constant source, a flux that is one number must not depend on u
/// alone.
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
class SiteData;
}  // namespace detail

/// Where a weak form is evaluated. It is the position, with more attached.
struct At : Point {
  Point normal;                  ///< Outward, on a boundary.
  const double* data = nullptr;  ///< The values of the term's coefficients.
  int stride = 1;
  int count = data == nullptr ? 0 : std::numeric_limits<int>::max();  ///< Of the coefficients.
  detail::SiteData* site_data = nullptr;                              ///< For the library's own use.
  int site = 0;                                                       ///< Likewise.

  /// The value here of coefficient i of the term. Throws an InputError if there is none, as in a functional.
  double coefficient(int i) const {
    if (i < 0 || i >= count) detail::refuse_coefficient(i, count);
    return data[i * stride];
  }
  /// The gradient of that coefficient. See Coefficient::gradients().
  Point gradient(int i) const;
  /// The greatest distance between two vertices of the cell.
  double cell_size() const;
};

namespace detail {

template <>
inline constexpr bool is_vector<At> = true;

/// The state at a point has four entries for each component: its value and its gradient. The terms have the same
/// layout: the source, which multiplies v, and the flux, which multiplies grad v.
inline constexpr int jet = 4;

/// What a form may read at some sites, beside their positions. Nothing is computed until it is asked for.
class SiteData {
 public:
  /// The sites must outlive this.
  explicit SiteData(const Sites& sites) : sites_(sites) {}

  /// Site q, with a column of `data` for each coefficient.
  At at(ConstDenseView data, int q) {
    return {sites_.positions[q],
            sites_.normals.empty() ? Point{} : sites_.normals[q],
            data.columns > 0 ? &data(q, 0) : nullptr,
            data.stride,
            data.columns,
            this,
            q};
  }
  /// Such data, from Sites::coefficients.
  Dense values() const;
  const Point& gradient(int coefficient, int q);
  double cell_size();

 private:
  const Sites& sites_;
  std::vector<std::vector<Point>> gradients_;
  double cell_size_ = 0;
};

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

template <class T>
inline constexpr T zero_of{};

/// Entry i of a vector, which is zero beyond its end, or a number that stands for all entries.
template <class T>
constexpr const T& entry(const T& value, int) {
  return value;  // NOLINT(bugprone-return-const-ref-from-parameter): a dual number is too large to copy.
}
template <class T, int N>
constexpr const T& entry(const Vector<T, N>& vector, int i) {
  return i < N ? vector[i] : zero_of<T>;
}
inline const double& entry(const At& x, int i) { return x[i]; }

/// Whether these can be the terms of one component. A number that depends on u is a flux in one dimension, but beside a
/// plain number it is far more likely a source in the wrong place.
template <class Flux, class Source>
inline constexpr bool are_scalar_terms =
    !is_vector<Source> && (std::is_arithmetic_v<Flux> || is_vector<Flux> || !std::is_arithmetic_v<Source>);
template <class T, int N, class Source>
inline constexpr bool are_scalar_terms<Vector<T, N>, Source> = !is_vector<T> && !is_vector<Source>;

/// Whether T has an entry for each of N components, or is a number for all.
template <class T, int N>
inline constexpr bool spans = !is_vector<T> || (std::is_same_v<T, At> && N <= 3);
template <class T, int M, int N>
inline constexpr bool spans<Vector<T, M>, N> = M >= N || PlaneAndSpace<M, N>;

/// The part of a flux or a source that belongs to component c of N.
template <int N, class T>
constexpr const auto& part_of(const T& term, [[maybe_unused]] int c) {
  if constexpr (N == 1)
    return term;
  else
    return entry(term, c);
}

/// Whether these are the Terms of a field with N components.
template <int N, class Flux, class Source>
inline constexpr bool are_terms =
    are_scalar_terms<std::remove_cvref_t<decltype(part_of<N>(std::declval<Flux>(), 0))>,
                     std::remove_cvref_t<decltype(part_of<N>(std::declval<Source>(), 0))>>&& spans<Flux, N>&&
        spans<Source, N>;

/// The value and the gradient of a field with N components from `first` on, given read(j) for entry j of the state.
/// With one component, they are a number and a vector.
template <int N, class Read>
auto field_at(int first, const Read& read) {
  const auto value = [&](int c) { return read(jet * (first + c)); };
  const auto gradient = [&](int c) { return generate<3>([&](int k) { return read(jet * (first + c) + 1 + k); }); };
  if constexpr (N == 1)
    return std::pair{value(0), gradient(0)};
  else
    return std::pair{generate<N>(value), generate<N>(gradient)};
}

/// form(x, u, grad_u, ...), with a value and a gradient for each field.
template <int N, int... More, class Form, class Read, class... Before>
auto call_form(const Form& form, const At& x, const Read& read, int first, Before&... before) {
  auto field = field_at<N>(first, read);
  if constexpr (sizeof...(More) == 0)
    return form(x, before..., field.first, field.second);
  else
    return call_form<More...>(form, x, read, first + N, before..., field.first, field.second);
}

/// Whether a flux has a number for each component, as in one dimension, and so depends on grad_u. The type that it has
/// for a plain u and a dual gradient tells.
template <int N, class Form, class Flux>
constexpr bool is_flux_on_line() {
  using Value = std::conditional_t<N == 1, double, Vector<double, N>>;
  using Gradient = std::conditional_t<N == 1, Vector<Dual<1>, 3>, Matrix<Dual<1>, N, 3>>;
  if constexpr (are_terms<N, double, Flux> && std::is_invocable_v<const Form&, const At&, Value&, Gradient&>) {
    using Mixed = decltype(std::invoke_result_t<const Form&, const At&, Value&, Gradient&>::flux);
    return !std::is_arithmetic_v<std::remove_cvref_t<decltype(part_of<N>(std::declval<Mixed>(), 0))>>;
  }
  return false;
}

/// The integrand of a form, for fields with N, More... components.
template <int N, class Form, int... More>
class PointwiseIntegrand final : public Integrand {
 public:
  static constexpr int components = (N + ... + More);

  explicit PointwiseIntegrand(Form form) : form_(std::move(form)) {}

  void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
    const Pointwise pointwise;
    SiteData site_data(sites);
    for (int q = 0; q < terms.columns; ++q)
      apply(
          site_data.at(data, q), [&](int j) { return state(j, q); }, [&](int i, double term) { terms(i, q) = term; });
  }

  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    using Scalar = Dual<size>;
    const Pointwise pointwise;
    SiteData site_data(sites);
    for (int q = 0; q < tangent.columns; ++q)
      apply(
          site_data.at(data, q), [&](int j) { return Scalar::variable(state(j, q), j); },
          [&](int i, const Scalar& term) {
            for (int j = 0; j < size; ++j) tangent(i * size + j, q) = term.slope[j];
          });
  }

 private:
  static constexpr int size = jet * components;

  template <class Read, class Write>
  void apply(const At& x, const Read& read, const Write& write) const {
    const auto result = call_form<N, More...>(form_, x, read, 0);
    if constexpr (sizeof...(More) == 0) {
      store<N>(result, 0, write);
    } else {
      static_assert(std::tuple_size_v<decltype(result)> == 1 + sizeof...(More),
                    "a form for several fields returns std::tuple{Terms{...}, ...}, with the Terms of each");
      store_each<0, N, More...>(result, 0, write);
    }
  }

  template <std::size_t Place, int Width, int... Rest, class Result, class Write>
  static void store_each(const Result& result, int first, const Write& write) {
    store<Width>(std::get<Place>(result), first, write);
    if constexpr (sizeof...(Rest) > 0) store_each<Place + 1, Rest...>(result, first + Width, write);
  }

  template <int Width, class Result, class Write>
  static void store(const Result& result, int first, const Write& write) {
    using Flux = decltype(result.flux);
    using Source = decltype(result.source);
    if constexpr (!are_terms<Width, Flux, Source>)
      static_assert(sizeof...(More) == 0 && are_terms<Width, double, Source> && is_flux_on_line<N, Form, Flux>(),
                    "a form returns Terms{flux, source}: first what is shaped like grad_u, then what is shaped like u; "
                    "in one dimension, a flux f(u) is Vector{f, 0}");
    for (int c = 0; c < Width; ++c) {
      write(jet * (first + c), part_of<Width>(result.source, c));
      for (int k = 0; k < 3; ++k) write(jet * (first + c) + 1 + k, entry(part_of<Width>(result.flux, c), k));
    }
  }

  Form form_;
};

}  // namespace detail
}  // namespace lobatto
