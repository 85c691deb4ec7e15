#include <lobatto/estimate/entity_blocks.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>

namespace lobatto::detail {
namespace {

/// The Cholesky factor of a block, or that of the size of its diagonal if it is not definite.
void factor(DenseView a) {
  thread_local std::vector<double> diagonal;
  diagonal.clear();
  for (int i = 0; i < a.rows; ++i) diagonal.push_back(std::abs(a(i, i)));
  if (cholesky(a)) return;
  for (int j = 0; j < a.rows; ++j)
    for (int i = 0; i < a.rows; ++i) a(i, j) = i != j ? 0 : diagonal[i] > 0 ? std::sqrt(diagonal[i]) : 1;
}

}  // namespace

EntityBlocks::EntityBlocks(const CellMatrices& matrices, const std::vector<bool>& fixed)
    : numbering_(matrices.numbering()), first_(1) {
  const Mesh& mesh = numbering_.space().mesh();
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    first_.push_back(first_.back() + numbering_.count(entity) * numbering_.count(entity));
  factors_.resize(first_.back());
  for (const Index entity : numbering_.entities()) {
    const DenseView a = block(factors_, entity);
    for_each_holder(numbering_, entity, [&](Index cell, int row) {
      const PackedMatrix& s = matrices.matrix(cell);
      for (int j = 0; j < a.rows; ++j)
        for (int i = j; i < a.rows; ++i) a(i, j) += (s(row + i, row + j) + s(row + j, row + i)) / 2;
    });
  }
  mesh.halo().expanded(first_).collect(std::span(factors_), MPI_SUM);

  inverses_ = factors_;
  for (const Index entity : numbering_.entities()) {
    if (!mesh.owns(entity)) continue;
    factor(block(factors_, entity));
    const DenseView a = block(inverses_, entity);
    const auto set_fixed_rows = [&](double diagonal) {
      for (int i = 0; i < a.rows; ++i)
        for (int j = 0; fixed[numbering_.first_row(entity) + i] && j < a.rows; ++j)
          a(i, j) = a(j, i) = i == j ? diagonal : 0;
    };
    set_fixed_rows(1);
    factor(a);
    cholesky_invert(a);
    set_fixed_rows(0);
  }
}

DenseView EntityBlocks::block(std::vector<double>& entries, Index entity) const {
  const int n = numbering_.count(entity);
  return {entries.data() + first_[entity], n, n, n};
}

ConstDenseView EntityBlocks::block(const std::vector<double>& entries, Index entity) const {
  const int n = numbering_.count(entity);
  return {entries.data() + first_[entity], n, n, n};
}

void EntityBlocks::solve(Vec r, Vec z) const {
  const VecEntries<const double> load(r);
  const VecEntries<double> result(z);
  for (const Index entity : numbering_.entities()) {
    const Index first = numbering_.first_row(entity);
    if (first >= numbering_.owned_size()) break;
    const ConstDenseView a = block(inverses_, entity);
    for (int i = 0; i < a.rows; ++i) result[first + i] = dot_product(a.column(i), load.subspan(first, a.rows));
  }
}

void EntityBlocks::gains(Index entity, std::span<const double> coefficients, std::vector<double>& result) const {
  const ConstDenseView l = block(factors_, entity);
  result.clear();
  for (int j = 0; j < l.rows; ++j)
    result.push_back(std::pow(dot_product(l.column(j).subspan(j), coefficients.subspan(j, l.rows - j)), 2));
}

}  // namespace lobatto::detail
