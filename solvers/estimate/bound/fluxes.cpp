#include <lobatto/estimate/bound/fluxes.hpp>

#include <numeric>
#include <random>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/memo.hpp>

namespace lobatto::detail {
namespace {

void factor(Dense& matrix) {
  if (!cholesky(matrix)) throw NumericalError("the reference fluxes of the bound are not independent");
}

/// Makes the columns orthonormal. Twice is enough to do so to round-off.
void orthonormalise(Dense& columns) {
  for (int pass = 0; pass < 2; ++pass) {
    Dense products(columns.columns(), columns.columns());
    gram(1, columns, Op::transposed, 0, products);
    factor(products);
    solve_lower_right(products, Op::transposed, columns);
  }
}

}  // namespace

int opposite_vertex(const ReferenceCell& cell, int facet) {
  const auto& vertices = cell.entities[facet].vertices;
  return cell.dimension * (cell.dimension + 1) / 2 - std::accumulate(vertices.begin(), vertices.end(), 0);
}

const FluxSpace& FluxSpace::of(Shape shape, int degree) {
  static Memo<std::pair<Shape, int>, FluxSpace> spaces;
  return spaces.get({shape, degree}, [&] { return FluxSpace(shape, degree); });
}

Matrix3 FluxSpace::frame(int dimension) {
  const Point third = dimension == 3 ? Point{0.5, std::sqrt(1.0 / 12), std::sqrt(2.0 / 3)} : identity[2];
  return inverse(transpose(Matrix3{identity[0], Point{0.5, std::sqrt(0.75), 0}, third}));
}

FluxSpace::FluxSpace(Shape shape, int degree)
    : shape_(shape),
      degree_(degree),
      facet_modes_(polynomial_count(reference_cell(shape).dimension - 1, degree)),
      cell_modes_(polynomial_count(reference_cell(shape).dimension, degree - 1)) {
  const Dense on_facets = trace(-1);
  const int n = on_facets.columns(), m = facet_moments() + cell_modes_, mean = facet_moments();
  moments_.resize(m, n);
  copy(on_facets, moments_.block(0, 0, mean, n));
  copy(make_divergence(), moments_.block(mean, 0, cell_modes_, n));

  // The lifting is the pseudo-inverse. The mean of the divergence follows from the facets, and is left out.
  Dense rows = moments_, normal(m, m);
  for (int j = 0; j < n; ++j) rows(mean, j) = 0;
  gram(1, rows, Op::plain, 0, normal);
  normal(mean, mean) = 1;
  factor(normal);
  cholesky_solve(normal, rows);
  lifting_.resize(n, m);
  for (int j = 0; j < m; ++j)
    for (int i = 0; i < n; ++i) lifting_(i, j) = rows(j, i);
}

Dense FluxSpace::trace(int vertex) const {
  const ReferenceCell& cell = reference_cell(shape_);
  const int d = cell.dimension, n = polynomial_count(d, degree_), rule_degree = 2 * degree_ + 1;
  Dense result(facet_moments(), d * n), scalar(facet_modes_, n);
  for (int f = 0; f <= d; ++f) {
    const int facet = cell.first_facet() + f;
    const Quadrature& rule = entity_quadrature(shape_, facet, rule_degree);
    Dense tests = orthonormal_values(shape_, facet, degree_, rule_degree);
    for (int j = 0; j < facet_modes_; ++j)
      for (int q = 0; q < rule.size(); ++q)
        tests(q, j) *= rule.weights[q] * (vertex < 0 ? 1 : barycentric(vertex, rule.points[q]));
    const Tabulation polynomials = tabulate_orthonormal(d, degree_, rule.points);
    multiply(1 / reference_cell(cell.entities[facet].shape).measure, tests, Op::transposed,
             polynomials.table.block(0, 0, rule.size(), n), Op::plain, 0, scalar);
    const Point normal = -d * dot(barycentric_gradient(d, opposite_vertex(cell, facet)), frame(d));
    for (int i = 0; i < d * n; ++i)
      for (int j = 0; j < facet_modes_; ++j) result(f * facet_modes_ + j, i) = normal[i % d] * scalar(j, i / d);
  }
  return result;
}

/// Integration by parts: a derivative of a polynomial is orthogonal to all polynomials of its degree or higher, so the
/// moments of the divergence against those of lower degree are integrals over the facets alone.
Dense FluxSpace::make_divergence() const {
  const ReferenceCell& cell = reference_cell(shape_);
  const int d = cell.dimension, n = polynomial_count(d, degree_);
  Dense result(cell_modes_, d * n), scalar(cell_modes_, n);
  for (int facet = cell.first_facet(); facet < cell.interior(); ++facet) {
    const Quadrature& rule = entity_quadrature(shape_, facet, 2 * degree_ + 1);
    Tabulation polynomials = tabulate_orthonormal(d, degree_, rule.points);
    const DenseView values = polynomials.table.block(0, 0, rule.size(), n);
    for (int i = 0; i < n; ++i)
      for (int q = 0; q < rule.size(); ++q) values(q, i) *= std::sqrt(rule.weights[q]);
    multiply(1 / reference_cell(cell.entities[facet].shape).measure, values.block(0, 0, rule.size(), cell_modes_),
             Op::transposed, values, Op::plain, 0, scalar);
    const Point normal = -d * dot(barycentric_gradient(d, opposite_vertex(cell, facet)), frame(d));
    for (int own = 1; own <= degree_; ++own)
      for (int i = d * polynomial_count(d, own - 1); i < d * polynomial_count(d, own); ++i)
        for (int j = 0; j < polynomial_count(d, own - 1); ++j) result(j, i) += normal[i % d] * scalar(j, i / d);
  }
  return result;
}

Dense FluxSpace::bubbles() const {
  Dense basis(size(), size() - moments_.rows() + 1), moments(moments_.rows(), basis.columns());
  std::mt19937 random(degree_);
  for (double& entry : basis.entries()) entry = std::ldexp(static_cast<double>(random()), -31) - 1;
  for (int pass = 0; pass < 2; ++pass) {
    multiply(1, moments_, Op::plain, basis, Op::plain, 0, moments);
    multiply(-1, lifting_, Op::plain, moments, Op::plain, 1, basis);
    if (pass == 0) orthonormalise(basis);
  }
  return basis;
}

}  // namespace lobatto::detail
