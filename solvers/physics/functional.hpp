#pragma once

#include <functional>
#include <span>

#include <lobatto/assembly/problem.hpp>
#include <lobatto/parallel/pointwise.hpp>

namespace lobatto {

/// An output J(u) of a problem. Like a problem it holds no mesh.
class Functional {
 public:
  /// Returns J(u) on every rank. Unless `slopes` is null, it also adds this rank's part of J'(u) v, for each mode v of
  /// the space of u, to an array that is laid out as its coefficients. Called collectively.
  using Evaluate = std::function<double(const Problem&, const Field& u, std::vector<double>* slopes)>;
  explicit Functional(Evaluate evaluate) : evaluate_(std::move(evaluate)) {}
  /// For an output, such as a maximum, whose derivative at u is that of a simpler one: `tangent` gives that, for the
  /// fields on the mesh of u. Called collectively.
  using Tangent = std::function<Functional(const Problem&, const Field& u)>;
  Functional(Evaluate evaluate, Tangent tangent) : evaluate_(std::move(evaluate)), tangent_(std::move(tangent)) {}

  /// Collective.
  double operator()(const Problem& problem, const Field& u, std::vector<double>* slopes = nullptr) const;
  /// J'(u), as a load on any space of the mesh of u. Collective.
  Problem::Load derivative(const Problem& problem, const Field& u) const;

 private:
  Evaluate evaluate_;
  Tangent tangent_;
};

namespace detail {

/// A function g of a field's state at many points: column q of `state` is that of point q, laid out as in an Integrand.
/// It writes g to `values`, and to `slopes` its derivative by each entry of the state.
using Density = std::function<void(const Sites&, ConstDenseView state, std::span<double> values, DenseView slopes)>;

/// Writes g(u, grad_u) and its derivatives at point q, as a Density does. g gets a vector and a matrix for any N.
template <int N, class G>
void differentiate(G g, int q, ConstDenseView state, std::span<double> values, DenseView slopes) {
  using Scalar = Dual<jet * N>;
  Vector<Scalar, N> u;
  Matrix<Scalar, N, 3> grad_u;
  for (int j = 0; j < jet * N; ++j)
    (j % jet == 0 ? u[j / jet] : grad_u[j / jet][j % jet - 1]) = Scalar::variable(state(j, q), j);
  const Scalar result = g(u, grad_u);
  values[q] = result.value;
  for (int j = 0; j < jet * N; ++j) slopes(j, q) = result.slope[j];
}

/// That of g(x, u, grad_u, ...), for fields with so many components. It reads Sites::coefficients.
template <int... N, class G>
Density density_of(G g) {
  return [g](const Sites& sites, ConstDenseView state, std::span<double> values, DenseView slopes) {
    constexpr int size = jet * (N + ...);
    using Scalar = Dual<size>;
    SiteData site_data(sites);
    const Dense data = site_data.values();
    const Pointwise pointwise;
    for (int q = 0; q < sites.size(); ++q) {
      const auto read = [&](int j) { return Scalar::variable(state(j, q), j); };
      const Scalar result = call_form<N...>(g, site_data.at(data, q), read, 0);
      values[q] = result.value;
      for (int j = 0; j < size; ++j) slopes(j, q) = result.slope[j];
    }
  };
}

// The density reads at least `components` components.
Functional point_functional(const Point& x, int components, Density density,
                            std::vector<Coefficient> coefficients = {});
Functional integral_functional(const Selection& on, bool on_facets, int components, Density density,
                               std::vector<Coefficient> coefficients = {});

}  // namespace detail

// In these three, g(x, u, grad_u) returns a number and is generic in its scalar, like a weak form with N components or
// with fields of N, More... components. It reads the coefficients as x.coefficient(i) and x.gradient(i).

/// g at a point, averaged over the cells that meet there.
template <int N = 1, int... More, class G>
Functional at_point(const Point& x, G g, std::vector<Coefficient> coefficients = {}) {
  return detail::point_functional(x, (N + ... + More), detail::density_of<N, More...>(std::move(g)),
                                  std::move(coefficients));
}
/// The integral of g over cells.
template <int N = 1, int... More, class G>
Functional over_cells(const Selection& cells, G g, std::vector<Coefficient> coefficients = {}) {
  return detail::integral_functional(cells, false, (N + ... + More), detail::density_of<N, More...>(std::move(g)),
                                     std::move(coefficients));
}
/// The integral of g over boundary facets, where x.normal is the outward normal.
template <int N = 1, int... More, class G>
Functional over_facets(const Selection& facets, G g, std::vector<Coefficient> coefficients = {}) {
  return detail::integral_functional(facets, true, (N + ... + More), detail::density_of<N, More...>(std::move(g)),
                                     std::move(coefficients));
}

/// u_c(x), for the component c.
Functional point_value(const Point& x, int component = 0);
/// du_c/dx_axis at x, averaged over the cells that meet there.
Functional point_gradient(const Point& x, int axis, int component = 0);
/// The integral of u_c over cells.
Functional cell_integral(const Selection& cells, int component = 0);
/// The integral of u_c over facets.
Functional facet_integral(const Selection& facets, int component = 0);

/// The integral over boundary facets of flux . n, with the flux of the problem's weak form. It is taken from the
/// residual where u is prescribed and from the boundary terms elsewhere, so the fluxes balance the sources exactly.
/// On free facets inside the mesh, n points along the first axis that all of them face.
Functional boundary_flux(const Selection& facets, int component = 0);

/// The force of the supports on these facets, edges or points: boundary_flux() without the loads that are applied to
/// them. Prescribed values, planes of symmetry and springs are supports.
Functional reaction(const Selection& facets, int component = 0);

}  // namespace lobatto
