#include <lobatto/estimate/bound/cell.hpp>

#include <algorithm>
#include <utility>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto::detail {
namespace {

/// The rows that hold one axis of some fluxes.
Dense component(const Dense& fluxes, int dimension, int axis) {
  Dense rows(fluxes.rows() / dimension, fluxes.columns());
  for (int j = 0; j < rows.columns(); ++j)
    for (int i = 0; i < rows.rows(); ++i) rows(i, j) = fluxes(i * dimension + axis, j);
  return rows;
}

std::vector<Dense> axis_products(const Dense& basis, int dimension) {
  const int n = basis.columns();
  std::vector<Dense> products;
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j <= i; ++j) {
      Dense& product = products.emplace_back(n, n);
      multiply(1, component(basis, dimension, i), Op::transposed, component(basis, dimension, j), Op::plain, 0,
               product);
      for (int column = 0; i != j && column < n; ++column)
        for (int row = column; row < n; ++row) product(row, column) += product(column, row);
    }
  return products;
}

/// The lower triangle of the complementary energy in the basis.
void combine(const std::vector<Dense>& products, const Matrix3& metric, int dimension, DenseView matrix) {
  for (int column = 0; column < matrix.columns; ++column) {
    const std::span<double> sum = matrix.column(column).subspan(column);
    std::ranges::fill(sum, 0.0);
    auto product = products.begin();
    for (int i = 0; i < dimension; ++i)
      for (int j = 0; j <= i; ++j) {
        const std::span<const double> part = (product++)->column(column).subspan(column);
        const double weight = metric[i][j];
#pragma omp simd
        for (std::size_t row = 0; row < sum.size(); ++row) sum[row] += weight * part[row];
      }
  }
}

}  // namespace

const Condenser::Tables& Condenser::tables(Shape shape, int degree) {
  const auto [place, is_new] = tables_.try_emplace(degree);
  Tables& tables = place->second;
  if (!is_new) return tables;
  const int d = reference_cell(shape).dimension;
  const FluxSpace& space = FluxSpace::of(shape, degree);
  const Dense bubbles = space.bubbles();
  tables.bubbles = bubbles.columns();
  tables.basis.resize(space.size(), tables.bubbles + space.facet_moments());
  copy(bubbles, tables.basis.block(0, 0, space.size(), tables.bubbles));
  copy(space.facet_lifting(), tables.basis.block(0, tables.bubbles, space.size(), space.facet_moments()));
  tables.products = axis_products(tables.basis, d);
  for (int v = 0; v <= d; ++v) tables.traces.push_back(space.trace(v));
  return tables;
}

/// The given flux goes into the outflow as far as that has modes. The rest of it, and the source, go into lifted_.
void Condenser::lift_data(Shape shape, const CellResidual& residual, Dense& outflow) {
  const FluxSpace& rich = FluxSpace::of(shape, residual.data_degree);
  const int corners = outflow.columns(), modes = outflow.rows() / corners;
  lifted_.resize(rich.size(), corners);
  multiply(1, rich.cell_lifting(), Op::plain, residual.source, Op::plain, 0, lifted_);
  if (residual.given.rows() == 0) return;
  high_ = residual.given;
  for (int v = 0; v < corners; ++v)
    for (int facet = 0; facet < corners; ++facet)
      for (int j = 0; j < modes; ++j)
        outflow(facet * modes + j, v) += std::exchange(high_(facet * rich.facet_modes() + j, v), 0);
  multiply(1, rich.facet_lifting(), Op::plain, high_, Op::plain, 1, lifted_);
}

CondensedCell Condenser::condense(Shape shape, const CellResidual& residual) {
  const Tables& t = tables(shape, residual.flux_degree);
  const int d = reference_cell(shape).dimension, n = t.basis.columns(), moments = n - t.bubbles, kept = moments + d + 1;
  CondensedCell cell{Dense(kept, kept), Dense(moments, d + 1)};
  for (int v = 0; v <= d; ++v)
    multiply(1, t.traces[v].block(0, 0, moments, static_cast<int>(residual.flux.size())), Op::plain, residual.flux, 0,
             cell.outflow.column(v));
  lift_data(shape, residual, cell.outflow);

  weighted_.assign(lifted_.rows(), d + 1);
  for (int v = 0; v <= d; ++v)
    for (int first = 0; first < lifted_.rows(); first += d)
      for (int i = 0; i < d; ++i)
        for (int j = 0; j < d; ++j) weighted_(first + i, v) += residual.metric[i][j] * lifted_(first + j, v);

  matrix_.resize(n + d + 1, n + d + 1);
  combine(t.products, residual.metric, d, matrix_.block(0, 0, n, n));
  multiply(1, weighted_.block(0, 0, t.basis.rows(), d + 1), Op::transposed, t.basis, Op::plain, 0,
           matrix_.block(n, 0, d + 1, n));
  multiply(1, weighted_, Op::transposed, lifted_, Op::plain, 0, matrix_.block(n, n, d + 1, d + 1));

  const DenseView inner = matrix_.block(0, 0, t.bubbles, t.bubbles),
                  coupling = matrix_.block(t.bubbles, 0, kept, t.bubbles);
  if (!cholesky(inner)) throw NumericalError("a cell is too flat for the fluxes of the bound");
  solve_lower_right(inner, Op::transposed, coupling);
  copy(matrix_.block(t.bubbles, t.bubbles, kept, kept), cell.energy);
  gram(-1, coupling, Op::plain, 1, cell.energy);
  mirror_lower(cell.energy);
  return cell;
}

}  // namespace lobatto::detail
