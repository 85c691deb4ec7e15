#include <lobatto/estimate/entity_blocks.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/periods.hpp>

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

EntityBlocks::EntityBlocks(const CellMatrices& matrices) : numbering_(matrices.numbering()), first_(1) {
  const Mesh& mesh = numbering_.space().mesh();
  std::int64_t size = 0;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    first_.push_back(static_cast<Index>(size += std::int64_t{numbering_.count(entity)} * numbering_.count(entity)));
  if (const std::int64_t most = max(mesh.comm(), size); most > std::numeric_limits<Index>::max())
    throw InputError(fmt::format(
        "the estimate's local problems have {} entries on one rank, more than its indices can count; use more ranks",
        most));
  factors_.resize(first_.back());
  for (const Index entity : numbering_.entities()) {
    const DenseView a = block(factors_, entity);
    for_each_holder(numbering_, entity, [&](Index cell, int row) {
      const PackedMatrix& s = matrices.matrix(cell);
      for (int j = 0; j < a.rows; ++j)
        for (int i = j; i < a.rows; ++i) a(i, j) += (s(row + i, row + j) + s(row + j, row + i)) / 2;
    });
  }
  joined_halo(mesh).expanded(first_).collect(std::span(factors_), MPI_SUM);

  inverses_.resize(factors_.size());
  for (const Index entity : numbering_.entities()) {
    if (!is_original(mesh, entity)) continue;
    factor(block(factors_, entity));
    copy(block(factors_, entity), block(inverses_, entity));
    cholesky_invert(block(inverses_, entity));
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

std::vector<double> EntityBlocks::gains(std::span<const double> coefficients) const {
  std::vector<double> result(coefficients.size()), part;
  for (const Index entity : numbering_.entities()) {
    const Index first = numbering_.first_row(entity);
    if (first >= numbering_.owned_size()) break;
    const ConstDenseView l = block(factors_, entity);
    const auto unknowns = std::span(numbering_.unknowns()).subspan(first, l.rows);
    part.clear();
    for (const Index unknown : unknowns) part.push_back(coefficients[unknown]);
    for (int j = 0; j < l.rows; ++j)
      result[unknowns[j]] = std::pow(dot_product(l.column(j).subspan(j), std::span(part).subspan(j)), 2);
  }
  return result;
}

}  // namespace lobatto::detail
