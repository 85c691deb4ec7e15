#include <lobatto/algebra/krylov/dissection.hpp>

#include <algorithm>
#include <cmath>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/mesh/topology/entities.hpp>

namespace lobatto::detail {
namespace {

constexpr std::size_t cells_in_a_leaf = 4;

using Cell = std::pair<Point, Index>;

std::vector<Cell> centred_cells(const Mesh& mesh) {
  std::vector<Cell> list;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    list.emplace_back(vertex_mean(mesh, mesh.entity_of(cell)), cell);
  return list;
}

/// Sorts cells into two halves, across the axis along which their middle half spreads most: a graded mesh has outliers.
void halve(std::span<Cell> cells, int dimension) {
  int axis = 0;
  double widest = -1;
  const auto coordinate_at = [&](std::size_t place, int k) {
    std::ranges::nth_element(cells, cells.begin() + place, {}, [k](const Cell& cell) { return cell.first[k]; });
    return cells[place].first[k];
  };
  for (int k = 0; k < dimension; ++k) {
    const double spread = coordinate_at(3 * cells.size() / 4, k) - coordinate_at(cells.size() / 4, k);
    if (spread > widest) axis = k;
    widest = std::max(widest, spread);
  }
  coordinate_at(cells.size() / 2, axis);
}

/// Follows Dissection with sizes alone.
class Counter {
 public:
  explicit Counter(const Numbering& numbering)
      : numbering_(numbering), seen_(numbering.space().mesh().entity_count()) {}

  /// Eliminates what only these cells hold, leaves the rest on the stack, and returns its number of rows.
  double dissect(std::span<Cell> cells) {
    const Mesh& mesh = numbering_.space().mesh();
    const std::size_t start = stack_.size();
    if (cells.size() <= cells_in_a_leaf) {
      for (const auto& [centre, cell] : cells)
        for (const Index entity : numbering_.space().carriers(cell))
          if (numbering_.count(entity) > 0) stack_.emplace_back(entity, 1);
    } else {
      halve(cells, mesh.dimension());
      dissect(cells.first(cells.size() / 2));
      dissect(cells.subspan(cells.size() / 2));
    }
    const auto front = std::span(stack_).subspan(start);
    for (const auto& [entity, count] : front) seen_[entity] += count;
    double pivots = 0, rest = 0;
    std::size_t end = start;
    for (const auto& part : front) {
      const Index entity = part.first;
      const int count = std::exchange(seen_[entity], 0);
      if (count == 0) continue;
      const bool is_inside = count == std::ssize(mesh.entity_cells(entity));
      (is_inside ? pivots : rest) += numbering_.count(entity);
      if (!is_inside) stack_[end++] = {entity, count};
    }
    stack_.resize(end);
    cost.operations += pivots * (pivots * pivots / 3 + pivots * rest + rest * rest);
    cost.entries += pivots * (pivots / 2 + rest);
    return rest;
  }

  FactorCost cost;

 private:
  const Numbering& numbering_;
  std::vector<int> seen_;
  std::vector<std::pair<Index, int>> stack_;  ///< Entities, with the number of their cells that are in a set.
};

}  // namespace

FactorCost factor_cost(const Numbering& numbering) {
  const MPI_Comm comm = numbering.comm();
  std::vector<Cell> cells = centred_cells(numbering.space().mesh());
  Counter counter(numbering);
  // Each row between the ranks is on at least two. They are counted as one dense matrix, which is too much on many.
  const double shared = sum(comm, counter.dissect(cells)) / 2;
  return {sum(comm, counter.cost.operations) + shared * shared * shared / 3,
          sum(comm, counter.cost.entries) + shared * shared / 2};
}

std::unique_ptr<Dissection> Dissection::attempt(const CellMatrices& cells) {
  const Numbering& numbering = cells.numbering();
  std::unique_ptr<Dissection> result(new Dissection(numbering));
  const GlobalId shared = result->number_shared_rows();
  if (shared > choice::dissection_shared_rows) return nullptr;

  std::vector<Cell> list = centred_cells(numbering.space().mesh());
  Remainder own;
  collectively(numbering.comm(), [&] { own = result->dissect(cells, list); });
  result->factorise_shared(own, static_cast<int>(shared));
  return all(numbering.comm(), result->definite_) ? std::move(result) : nullptr;
}

Dissection::Dissection(const Numbering& numbering)
    : numbering_(numbering), seen_(numbering.space().mesh().entity_count()), offsets_(seen_.size()) {}

GlobalId Dissection::number_shared_rows() {
  const Mesh& mesh = numbering_.space().mesh();
  const auto is_ghost = [&](Index cell) { return cell >= mesh.owned_cell_count(); };
  shared_rows_.assign(numbering_.size(), -1);
  Index count = 0;
  for (const Index entity : numbering_.entities())
    if (mesh.owns(entity) && std::ranges::any_of(mesh.entity_cells(entity), is_ghost))
      for (int i = 0; i < numbering_.count(entity); ++i) shared_rows_[numbering_.first_row(entity) + i] = count++;
  const auto below = static_cast<Index>(sum_below(mesh.comm(), count));
  for (Index& place : shared_rows_) place += place < 0 ? 0 : below;
  numbering_.halo().update(std::span(shared_rows_));
  return sum(mesh.comm(), GlobalId{count});
}

Dissection::Remainder Dissection::dissect(const CellMatrices& matrices, std::span<Cell> cells) {
  std::vector<Remainder> parts;
  if (cells.size() <= cells_in_a_leaf) {
    for (const auto& [centre, cell] : cells) {
      Remainder& part = parts.emplace_back();
      for (const Index entity : numbering_.space().carriers(cell))
        if (numbering_.count(entity) > 0) part.entities.emplace_back(entity, 1);
      const PackedMatrix& matrix = matrices.matrix(cell);
      part.matrix.resize(matrix.size, matrix.size);
      for (int i = 0; i < matrix.size; ++i)
        for (int j = 0; j <= i; ++j) part.matrix(i, j) = matrix(i, j);
    }
    return merge(parts);
  }

  halve(cells, numbering_.space().mesh().dimension());
  parts.push_back(dissect(matrices, cells.first(cells.size() / 2)));
  parts.push_back(dissect(matrices, cells.subspan(cells.size() / 2)));
  return merge(parts);
}

Dissection::Remainder Dissection::merge(std::span<const Remainder> parts) {
  const Mesh& mesh = numbering_.space().mesh();
  std::vector<Index> entities, rows;
  for (const Remainder& part : parts) {
    for (const auto& [entity, cells] : part.entities) {
      if (seen_[entity] == 0) entities.push_back(entity);
      seen_[entity] += cells;
    }
  }
  const auto kept = std::ranges::stable_partition(
      entities, [&](Index entity) { return seen_[entity] == std::ssize(mesh.entity_cells(entity)); });
  Remainder result;
  for (const Index entity : kept) result.entities.emplace_back(entity, seen_[entity]);
  for (const Index entity : entities) {
    seen_[entity] = 0;
    offsets_[entity] = static_cast<int>(rows.size());
    for (int i = 0; i < numbering_.count(entity); ++i) rows.push_back(numbering_.first_row(entity) + i);
  }

  const int size = static_cast<int>(rows.size()), pivots = kept.empty() ? size : offsets_[kept.front()];
  const DenseView a = front_.start(size, pivots);
  for (int j = 0; j < size; ++j) std::ranges::fill(a.column(j).subspan(j), 0);
  std::vector<int> places;
  for (const Remainder& part : parts) {
    places.clear();
    for (const auto& [entity, cells] : part.entities)
      for (int i = 0; i < numbering_.count(entity); ++i) places.push_back(offsets_[entity] + i);
    for (int j = 0; j < part.matrix.columns(); ++j)
      for (int i = j; i < part.matrix.rows(); ++i)
        a(std::max(places[i], places[j]), std::min(places[i], places[j])) += part.matrix(i, j);
  }
  definite_ = definite_ && front_.eliminate();

  const Columns& columns = factor_.emplace_back(
      Columns{arena_.take<Index>(size), {arena_.take<double>(size * pivots).data(), size, pivots, size}});
  std::ranges::copy(rows, columns.rows.begin());
  copy(a.block(0, 0, size, pivots), columns.entries);
  result.matrix.resize(size - pivots, size - pivots);
  copy(a.block(pivots, pivots, size - pivots, size - pivots), result.matrix);
  return result;
}

void Dissection::factorise_shared(const Remainder& own, int size) {
  std::vector<Index> places;
  for (const auto& [entity, cells] : own.entities)
    for (int i = 0; i < numbering_.count(entity); ++i) places.push_back(shared_rows_[numbering_.first_row(entity) + i]);
  shared_.assign(size, size);
  for (int j = 0; j < own.matrix.columns(); ++j)
    for (int i = j; i < own.matrix.rows(); ++i)
      shared_(std::max(places[i], places[j]), std::min(places[i], places[j])) = own.matrix(i, j);
  if (size > 0) all_reduce(numbering_.comm(), shared_.entries(), MPI_SUM);
  definite_ = cholesky(shared_) && definite_;
}

void Dissection::solve(Vec b, Vec x) const {
  rows_.assign(numbering_.size(), 0);
  std::ranges::copy(VecEntries<const double>(b), rows_.begin());
  const auto on_rows = [&](const Columns& columns, auto work) {
    part_.resize(columns.rows.size() + pack_size);
    std::ranges::transform(columns.rows, part_.begin(), [&](Index row) { return rows_[row]; });
    work(columns.entries, part_.data());
    for (std::size_t i = 0; i < columns.rows.size(); ++i) rows_[columns.rows[i]] = part_[i];
  };

  for (const Columns& columns : factor_) {
    on_rows(columns, [](const DenseView& l, double* y) {
      for (int j = 0; j < l.columns; ++j) add_row(-(y[j] /= l(j, j)), &l(j, j) + 1, y + j + 1, l.rows - j - 1);
    });
  }
  if (shared_.rows() > 0) {
    part_.assign(shared_.rows(), 0);
    for (Index row = 0; row < numbering_.size(); ++row)
      if (shared_rows_[row] >= 0) part_[shared_rows_[row]] = rows_[row];
    all_reduce(numbering_.comm(), std::span(part_), MPI_SUM);
    cholesky_solve(shared_, as_column(part_));
    for (Index row = 0; row < numbering_.size(); ++row)
      if (shared_rows_[row] >= 0) rows_[row] = part_[shared_rows_[row]];
  }
  for (auto columns = factor_.rbegin(); columns != factor_.rend(); ++columns) {
    on_rows(*columns, [](const DenseView& l, double* y) {
      for (int j = l.columns - 1; j >= 0; --j)
        y[j] = (y[j] - row_times(&l(j, j) + 1, y + j + 1, l.rows - j - 1)) / l(j, j);
    });
  }
  std::copy_n(rows_.begin(), numbering_.owned_size(), VecEntries<double>(x).begin());
}

}  // namespace lobatto::detail
