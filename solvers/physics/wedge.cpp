// With u = r^a f(theta), the weak form in the angle is (K + a G - a^2 M) f = 0, where for a test function g
//
//   K = integral of g' C_tt f',   G = integral of (g' C_tr f - g C_rt f'),   M = integral of g C_rr f,
//
// and C_rt is the stiffness between the radial and the tangential direction. f is a piecewise polynomial.

#include <lobatto/physics/wedge.hpp>

#include <algorithm>
#include <numbers>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/quadrature.hpp>

extern "C" void dgeev_(const char&, const char&, const int&, double*, const int&, double*, double*, double*, const int&,
                       double*, const int&, double*, const int&, int&);

namespace lobatto::detail {
namespace {

constexpr int degree = 6;
constexpr double widest_arc = 1.001 * std::numbers::pi / 2;

struct Arc {
  double begin, end;
  const Dense* stiffness;
};

std::vector<Arc> arcs_of(const Wedge& wedge) {
  std::vector<Arc> arcs;
  double begin = 0;
  for (const Wedge::Sector& sector : wedge.sectors) {
    const int count = static_cast<int>(std::ceil((sector.end - begin) / widest_arc));
    const double width = (sector.end - begin) / count;
    for (int k = 0; k < count; ++k) arcs.push_back({begin + k * width, begin + (k + 1) * width, &sector.stiffness});
    begin = sector.end;
  }
  return arcs;
}

/// Values and slopes on [0, 1]: the hat at 0, integrals of Legendre's polynomials, and the hat at 1.
std::array<std::array<double, degree + 1>, 2> shape_functions(double t) {
  std::array<double, degree + 1> legendre{1, 2 * t - 1}, values{1 - t}, slopes{-1};
  for (int k = 2; k <= degree; ++k) {
    legendre[k] = ((2 * k - 1) * legendre[1] * legendre[k - 1] - (k - 1) * legendre[k - 2]) / k;
    values[k - 1] = legendre[k] - legendre[k - 2];
    slopes[k - 1] = 2 * (2 * k - 1) * legendre[k - 1];
  }
  values[degree] = t;
  slopes[degree] = 1;
  return {values, slopes};
}

/// K, G and M, for the unknowns [function * components + component].
std::array<Dense, 3> assemble(const Wedge& wedge, const std::vector<Arc>& arcs, int functions) {
  const int m = wedge.components;
  std::array<Dense, 3> matrices;
  matrices.fill(Dense(functions * m, functions * m));
  const Quadrature& rule = quadrature(Shape::line, 2 * degree + 9);
  for (int n = 0; n < std::ssize(arcs); ++n) {
    const Arc& arc = arcs[n];
    for (int q = 0; q < rule.size(); ++q) {
      const double width = arc.end - arc.begin, theta = arc.begin + width * rule.points[q][0];
      const auto [f, slope] = shape_functions(rule.points[q][0]);
      const Point radial{std::cos(theta), std::sin(theta)}, turning = Point{-radial[1], radial[0]} / width;
      for (int ik = 0; ik < m * m; ++ik) {
        const int i = ik / m, k = ik % m;
        const auto c = [&](const Point& a, const Point& b) {
          double sum = 0;
          for (int jl = 0; jl < 4; ++jl)
            sum += a[jl / 2] * (*arc.stiffness)(2 * i + jl / 2, 2 * k + jl % 2) * b[jl % 2];
          return width * rule.weights[q] * sum;
        };
        const double tt = c(turning, turning), tr = c(turning, radial), rt = c(radial, turning), rr = c(radial, radial);
        for (int a = 0; a <= degree; ++a)
          for (int b = 0; b <= degree; ++b) {
            const int row = (n * degree + a) % functions * m + i, column = (n * degree + b) % functions * m + k;
            matrices[0](row, column) += slope[a] * tt * slope[b];
            matrices[1](row, column) += slope[a] * tr * f[b] - f[a] * rt * slope[b];
            matrices[2](row, column) += f[a] * rr * f[b];
          }
      }
    }
  }
  return matrices;
}

/// Its columns span the unknowns that are not held.
Dense free_basis(const Wedge& wedge, int functions) {
  const int m = wedge.components;
  Dense all(functions * m, functions * m);
  int count = 0;
  for (int function = 0; function < functions; ++function) {
    const bool on_side = !wedge.is_closed && (function == 0 || function == functions - 1);
    const Matrix3 held = on_side ? wedge.held[function == 0 ? 0 : 1] : Matrix3{};
    for (const Point& direction : split_directions({held[0], held[1], held[2]}, m).rest)
      std::copy_n(direction.entries, m, &all(function * m, count++));
  }
  Dense basis(all.rows(), count);
  copy(all.block(0, 0, all.rows(), count), basis);
  return basis;
}

}  // namespace

Split split_directions(const std::vector<Point>& vectors, int size) {
  std::vector<Point> found;
  const auto extend = [&](std::vector<Point> candidates) {
    while (std::ssize(found) < size && !candidates.empty()) {
      for (Point& candidate : candidates)
        for (const Point& known : found) candidate -= dot(candidate, known) * known;
      const Point longest = std::ranges::max(candidates, {}, [](const Point& x) { return norm(x); });
      if (norm(longest) < 1e-3) return;
      found.push_back(longest / norm(longest));
    }
  };
  extend(vectors);
  const auto rank = std::ssize(found);
  extend({identity.entries, identity.entries + size});
  return {{found.begin(), found.begin() + rank}, {found.begin() + rank, found.end()}};
}

double least_exponent(const Wedge& wedge) {
  const std::vector<Arc> arcs = arcs_of(wedge);
  const int functions = static_cast<int>(arcs.size()) * degree + (wedge.is_closed ? 0 : 1);
  const std::array<Dense, 3> matrices = assemble(wedge, arcs, functions);
  const Dense basis = free_basis(wedge, functions);
  const int n = basis.columns();

  // The eigenvectors of the companion matrix are (f, a f).
  Dense companion(2 * n, 2 * n), mass(n, n), product(basis.rows(), n);
  const std::array<DenseView, 3> targets{companion.block(n, 0, n, n), companion.block(n, n, n, n), mass};
  for (int k = 0; k < 3; ++k) {
    multiply(1, matrices[k], Op::plain, basis, Op::plain, 0, product);
    multiply(1, basis, Op::transposed, product, Op::plain, 0, targets[k]);
  }
  std::vector<int> pivots;
  if (!lu(mass, pivots)) return 1;
  lu_solve(mass, pivots, Op::plain, companion.block(n, 0, n, 2 * n));
  for (int i = 0; i < n; ++i) companion(i, n + i) = 1;
  if (!std::isfinite(dot_product(companion.entries(), companion.entries()))) return 1;

  std::vector<double> real(2 * n), imaginary(2 * n), work(16 * n);
  int info = 0;
  dgeev_('N', 'N', 2 * n, companion.entries().data(), 2 * n, real.data(), imaginary.data(), nullptr, 1, nullptr, 1,
         work.data(), 16 * n, info);
  constexpr double blur = 1e-3;  // Of the double roots at 0 and 1, which belong to the rigid motions.
  double least = 1;
  for (int i = info; i < 2 * n; ++i)
    if (real[i] > blur && real[i] < 1 - blur && std::abs(imaginary[i]) < 1) least = std::min(least, real[i]);
  return least;
}

}  // namespace lobatto::detail
