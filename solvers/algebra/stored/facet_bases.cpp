#include <lobatto/algebra/stored/facet_bases.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/core/front.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

/// A jump is forbidden if it costs more than this many times what was paid.
constexpr double dearest_jump = 5;

void require_definite(bool is_definite) {
  if (!is_definite) throw NumericalError("BDDC needs a positive definite matrix, and that of a facet is not");
}

void add(ConstDenseView part, DenseView sum) {
  for (int j = 0; j < part.columns; ++j)
    for (int i = 0; i < part.rows; ++i) sum(i, j) += part(i, j);
}

}  // namespace

FacetBases::FacetBases(const CellMatrices& matrices)
    : matrices_(matrices), sides_(matrices.numbering().space().mesh().owned_cell_count()) {
  const Numbering& numbering = matrices.numbering();
  const Mesh& mesh = numbering.space().mesh();
  const auto is_facet = [&](Index entity) { return entity >= mesh.first_entity(mesh.dimension() - 1); };
  first_.assign(1, 0);
  for (const Index entity : numbering.entities())
    for (int i = 0; i < numbering.count(entity); ++i)
      first_.push_back(first_.back() + (is_facet(entity) ? numbering.count(entity) : 0));

  holders_.assign(numbering.size(), 0);
  for (Index cell = 0; cell < std::ssize(sides_); ++cell) {
    for (int position = 0; const Index entity : numbering.space().carriers(cell)) {
      const int size = numbering.count(entity);
      if (size > 0 && is_facet(entity))
        ++holders_[sides_[cell].emplace_back(Side{position, numbering.first_row(entity), size}).row];
      position += size;
      on_facet_.resize(std::max<std::size_t>(on_facet_.size(), size + pack_size));
    }
  }
  numbering.halo().combine(std::span(holders_), MPI_SUM);

  stiffnesses_.resize(first_.back());
  Blocks flexibilities(first_.back()), compliances(first_.back());
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < std::ssize(sides_); ++cell) add_cell(cell, flexibilities, compliances);
  });
  const Halo halo = numbering.halo().expanded(first_);
  for (Blocks* blocks : {&stiffnesses_, &flexibilities, &compliances}) halo.collect(std::span(*blocks), MPI_SUM);

  joined_rows_.assign(numbering.size(), 0);
  collectively(mesh.comm(), [&] {
    for (const Index entity : numbering.entities()) {
      const Index row = numbering.first_row(entity);
      const int size = numbering.count(entity);
      if (row >= numbering.owned_size() || holders_[row] < 2) continue;
      require_definite(cholesky(block(stiffnesses_, row, size)));
      std::fill_n(&joined_rows_[row], find_basis(block(flexibilities, row, size), block(compliances, row, size)), 1);
    }
  });
  bases_ = std::move(compliances);
  for (Blocks* blocks : {&stiffnesses_, &bases_}) halo.update(std::span(*blocks));
  numbering.halo().update(std::span(joined_rows_));
  joined_unknowns_.assign(numbering.layout().size(), 0);
  for (Index row = 0; row < numbering.size(); ++row) joined_unknowns_[numbering.unknowns()[row]] = joined_rows_[row];
  numbering.layout().halo().update(std::span(joined_unknowns_));
}

void FacetBases::unpack(Index cell) {
  const PackedMatrix& matrix = matrices_.matrix(cell);
  cell_.resize(matrix.size, matrix.size);
  for (int i = 0; i < matrix.size; ++i)
    for (int j = 0; j <= i; ++j) cell_(i, j) = cell_(j, i) = (matrix(i, j) + matrix(j, i)) / 2;
}

void FacetBases::add_cell(Index cell, Blocks& flexibilities, Blocks& compliances) {
  if (sides_[cell].empty()) return;
  unpack(cell);
  const int start = sides_[cell][0].position, count = cell_.rows() - start;
  thread_local Front front;
  copy(cell_.block(start, start, count, count), front.start(count, count, true));
  require_definite(front.eliminate());
  for (const Side& side : sides_[cell]) {
    if (holders_[side.row] < 2) continue;
    const int n = side.size, place = side.position - start;
    const ConstDenseView root = front.transposed_inverse().block(place, place, n, count - place);
    multiply(1, root, Op::plain, root, Op::transposed, 1, block(compliances, side.row, n));
    const DenseView own = cell_.block(side.position, side.position, n, n);
    add(own, block(stiffnesses_, side.row, n));
    require_definite(cholesky(own));
    cholesky_invert(own);
    add(own, block(flexibilities, side.row, n));
  }
}

// With P = R R^T and the eigenvectors Q of R^-1 C R^-T, the basis is R Q. It takes the place of C.
int FacetBases::find_basis(DenseView flexibility, DenseView compliance) {
  const int n = flexibility.rows;
  require_definite(cholesky(flexibility));
  for (int j = 0; j < n; ++j) std::ranges::fill(flexibility.column(j).first(j), 0);
  solve_lower(flexibility, Op::plain, compliance);
  solve_lower_right(flexibility, Op::transposed, compliance);
  work_.resize(n, n);
  for (int j = 0; j < n; ++j) std::ranges::transform(compliance.column(j), work_.column(j).begin(), std::negate());
  const std::vector<double> ratios = symmetric_eigen(work_);  // Negated, so that the dearest come first.
  multiply(1, flexibility, Op::plain, work_, Op::plain, 0, compliance);
  return static_cast<int>(std::ranges::count_if(ratios, [](double ratio) { return -ratio > dearest_jump; }));
}

std::pair<PackedMatrix, std::span<const Index>> FacetBases::transform(Index cell) {
  unpack(cell);
  const int size = cell_.rows();
  for (Side& side : sides_[cell]) {
    if (holders_[side.row] < 2) continue;
    const int n = side.size, at = side.position;
    side.joined = std::reduce(&joined_rows_[side.row], &joined_rows_[side.row] + n);
    const DenseView basis = block(bases_, side.row, n);
    work_.resize(size, n);
    multiply(1, cell_.block(0, at, size, n), Op::plain, basis, Op::plain, 0, work_);
    for (int j = 0; j < n; ++j)
      for (int i = 0; i < size; ++i) cell_(i, at + j) = cell_(at + j, i) = work_(i, j);
    const DenseView weights = work_.block(at, 0, n, n);
    multiply(1, basis, Op::transposed, weights, Op::plain, 0, cell_.block(at, at, n, n));
    cholesky_solve(block(stiffnesses_, side.row, n), weights);
    const auto stored = arena_.take<float>(static_cast<std::size_t>(n) * n);
    for (int k = 0; k < n * n; ++k) stored[k] = static_cast<float>(weights(k % n, k / n));
    side.weights = stored.data();
  }

  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  const std::span<const Index> given = matrices_.rows(cell);
  const int start = sides_[cell].empty() ? size : sides_[cell][0].position;
  std::stable_partition(order.begin() + start, order.end(), [&](int i) { return joined_rows_[given[i]] != 0; });
  const auto rows = arena_.take<Index>(size);
  packed_.clear();
  for (int i = 0; i < size; ++i) {
    rows[i] = given[order[i]];
    for (int j = 0; j <= i; ++j) packed_.push_back(cell_(order[j], order[i]));
  }
  return {{packed_.data(), size, true}, rows};
}

void FacetBases::share(Index cell, std::span<const double> load, double* joined, double* others) const {
  for (const auto& [position, row, size, count, weights] : sides_[cell]) {
    std::copy_n(&load[row], size, on_facet_.begin());
    for (int j = 0; j < size; ++j)
      *(j < count ? joined++ : others++) =
          weights == nullptr ? on_facet_[j] : row_times(weights + j * size, on_facet_.data(), size);
  }
}

void FacetBases::average(Index cell, const double* joined, const double* others, std::span<double> sum) const {
  for (const auto& [position, row, size, count, weights] : sides_[cell]) {
    std::fill_n(on_facet_.begin(), size, 0.0);
    for (int j = 0; j < size; ++j) {
      const double value = *(j < count ? joined++ : others++);
      if (weights == nullptr)
        on_facet_[j] = value;
      else
        add_row(value, weights + j * size, on_facet_.data(), size);
    }
    for (int i = 0; i < size; ++i) sum[row + i] += on_facet_[i];
  }
}

}  // namespace lobatto::detail
