#pragma once

#include <span>
#include <vector>

#include <lobatto/assembly/numbering.hpp>
#include <lobatto/core/arena.hpp>
#include <lobatto/core/dense.hpp>

namespace lobatto::detail {

/// A square matrix stored by rows. Of a symmetric one, each row is stored up to the diagonal.
struct PackedMatrix {
  const double* entries = nullptr;
  int size = 0;
  bool symmetric = true;

  double operator()(int i, int j) const {
    if (!symmetric) return entries[std::ptrdiff_t{i} * size + j];
    return i >= j ? entries[std::ptrdiff_t{i} * (i + 1) / 2 + j] : entries[std::ptrdiff_t{j} * (j + 1) / 2 + i];
  }
  /// y = A x. Both must have room for a pack more.
  void multiply(const double* x, double* y) const;
};

/// An operator kept as the sum of a matrix for each owned cell, on the cell's rows in a numbering.
class CellMatrices {
 public:
  /// The numbering must outlive this.
  explicit CellMatrices(const Numbering& numbering);

  const Numbering& numbering() const { return *numbering_; }
  /// Stores a cell's matrix, of which only the lower triangle is read if it is symmetric.
  void set(Index cell, std::span<const Index> rows, ConstDenseView matrix, bool symmetric);
  const PackedMatrix& matrix(Index cell) const { return cells_[cell].matrix; }
  std::span<const Index> rows(Index cell) const {
    return {cells_[cell].rows, static_cast<std::size_t>(matrix(cell).size)};
  }

  /// Collective.
  bool is_symmetric() const;
  /// y = A x. Collective.
  void multiply(Vec x, Vec y) const;
  /// Visits every owned cell, which reads local rows of `in` and adds to those of `out`. Only the owned rows of `in`
  /// need be set, and only those of `out` are then complete. Cells that have no others are visited while the messages
  /// travel. Collective.
  void sweep(std::span<double> in, std::span<double> out, const std::function<void(Index)>& visit) const;

 private:
  struct Cell {
    PackedMatrix matrix;
    const Index* rows = nullptr;
  };

  const Numbering* numbering_;
  Arena arena_;
  std::vector<Cell> cells_;
  std::vector<Index> inner_, outer_;  ///< The cells without and with rows that are copies.
  int largest_ = 0;
  mutable std::vector<double> x_, y_, cell_x_, cell_y_;
};

/// Calls visit(cell, position) for each owned cell that holds an entity, with the position of the entity's first row
/// among the cell's.
template <class Visit>
void for_each_holder(const Numbering& numbering, Index entity, Visit visit) {
  const Mesh& mesh = numbering.space().mesh();
  for (const Index cell : mesh.entity_cells(entity)) {
    if (cell >= mesh.owned_cell_count()) continue;
    int position = 0;
    for (const Index* other = numbering.space().carriers(cell).data(); *other != entity; ++other)
      position += numbering.count(*other);
    visit(cell, position);
  }
}

}  // namespace lobatto::detail
