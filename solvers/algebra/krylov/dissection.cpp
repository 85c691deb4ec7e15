#include <lobatto/algebra/krylov/dissection.hpp>

#include <algorithm>

#include <lobatto/core/pack.hpp>
#include <lobatto/core/products.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

using Panel = Elimination::Panel;

/// Adds symmetric matrices to the panels that hold their columns. Their rows are given as turns, ascending.
class Adder {
 public:
  Adder(std::span<const Panel> panels, std::span<const DenseView> factor) : panels_(panels), factor_(factor) {
    for (int k = 0; k < std::ssize(panels); ++k) panel_of_.insert(panel_of_.end(), panels[k].width, k);
  }

  void add(const PackedMatrix& matrix, std::span<const Index> local_rows, std::span<const Index> turns) {
    sorted_.clear();
    for (int i = 0; i < matrix.size; ++i) sorted_.emplace_back(turns[local_rows[i]], i);
    std::ranges::sort(sorted_);
    rows_.clear();
    for (const auto& [turn, i] : sorted_) rows_.push_back(turn);
    for (int first = 0; first < matrix.size; first += width_) {
      const DenseView to = aim_at(std::span(rows_).subspan(first));
      for (int j = 0; j < width_; ++j)
        for (int i = j; first + i < matrix.size; ++i)
          to(places_[i], places_[j]) += matrix(sorted_[first + i].second, sorted_[first + j].second);
    }
    // Where a period is one cell wide, two rows of a cell are one, and both halves of their coupling are on the
    // diagonal.
    for (int j = 0; j < matrix.size; ++j) {
      for (int i = j + 1; i < matrix.size && rows_[i] == rows_[j]; ++i) {
        const DenseView to = aim_at(std::span(rows_).subspan(j, 1));
        to(places_[0], places_[0]) += matrix(sorted_[i].second, sorted_[j].second);
      }
    }
  }

  /// Subtracts b b^T.
  void subtract_square(ConstDenseView b, std::span<const Index> rows) {
    const bool is_small = b.rows <= 256;  // One product then serves all panels.
    if (is_small) product_.resize(b.rows, b.rows);
    if (is_small) gram(-1, b, Op::plain, 0, product_);
    for (int first = 0; first < b.rows; first += width_) {
      const DenseView to = aim_at(rows.subspan(first));
      const int height = b.rows - first;
      const ConstDenseView below = b.block(first, 0, height, b.columns), beside = b.block(first, 0, width_, b.columns);
      if (is_small) {
        scatter(product_.block(first, first, height, width_), to);
      } else if (places_.back() == height - 1) {
        add_products(-1, below, Op::plain, beside, Op::plain, 1, to.block(0, 0, height, width_), true);
      } else {
        product_.resize(height, width_);
        add_products(-1, below, Op::plain, beside, Op::plain, 0, product_, true);
        scatter(product_, to);
      }
    }
  }

 private:
  /// Returns the panel of the first row. Finds the places of all the rows there, and how many are its columns.
  DenseView aim_at(std::span<const Index> rows) {
    const Panel& panel = panels_[panel_of_[rows[0]]];
    places_.clear();
    width_ = 0;
    auto found = panel.rows.begin() + (rows[0] - panel.rows[0]);
    for (const Index row : rows) {
      if (*found != row) ++found;
      if (*found != row) found = std::lower_bound(found, panel.rows.end(), row);
      width_ += places_.emplace_back(static_cast<int>(found - panel.rows.begin())) < panel.width ? 1 : 0;
    }
    return factor_[panel_of_[rows[0]]];
  }

  void scatter(ConstDenseView columns, DenseView to) const {
    for (int j = 0; j < columns.columns; ++j) {
      const double* const from = &columns(0, j);
      double* const column = &to(0, places_[j]);
      for (int i = j; i < columns.rows; ++i) column[places_[i]] += from[i];
    }
  }

  std::span<const Panel> panels_;
  std::span<const DenseView> factor_;
  std::vector<int> panel_of_;  ///< By turn.
  std::vector<int> places_;
  int width_ = 0;
  std::vector<std::pair<Index, int>> sorted_;
  std::vector<Index> rows_;
  Dense product_;
};

}  // namespace

std::unique_ptr<Dissection> Dissection::attempt(const CellMatrices& cells, Elimination order) {
  const MPI_Comm comm = cells.numbering().comm();
  std::unique_ptr<Dissection> result(new Dissection(cells.numbering(), std::move(order)));
  bool is_definite = false;
  collectively(comm, [&] { is_definite = result->factorise_own(cells); });
  if (!all(comm, is_definite)) return nullptr;
  if (result->shared_.rows() > 0) all_reduce(comm, result->shared_.entries(), MPI_SUM);
  return all(comm, eliminate_columns(result->shared_)) ? std::move(result) : nullptr;
}

bool Dissection::factorise_own(const CellMatrices& cells) {
  for (const Panel& panel : order_.panels) {
    const auto entries = arena_.take<double>(panel.rows.size() * panel.width);
    std::ranges::fill(entries, 0);
    const int height = static_cast<int>(panel.rows.size());
    factor_.push_back({entries.data(), height, panel.width, height});
  }
  Adder adder(order_.panels, factor_);
  for (Index cell = 0; cell < numbering_.space().mesh().owned_cell_count(); ++cell)
    adder.add(cells.matrix(cell), cells.rows(cell), order_.turns);
  for (std::size_t k = 0; k + 1 < factor_.size(); ++k) {
    const DenseView l = factor_[k];
    if (l.rows > 1000) heed_stop();
    if (!eliminate_columns(l)) return false;
    adder.subtract_square(l.block(l.columns, 0, l.rows - l.columns, l.columns),
                          std::span(order_.panels[k].rows).subspan(l.columns));
  }

  const DenseView own = factor_.back();
  factor_.pop_back();
  shared_places_.resize(own.rows);
  for (Index row = 0; row < numbering_.size(); ++row)
    if (order_.shared_places[row] >= 0)
      shared_places_[order_.turns[row] - (order_.turn_count - own.rows)] = order_.shared_places[row];
  shared_.assign(static_cast<int>(order_.shared_count), static_cast<int>(order_.shared_count));
  for (int j = 0; j < own.rows; ++j) {
    for (int i = j; i < own.rows; ++i) {
      const auto [column, row] = std::minmax(shared_places_[i], shared_places_[j]);
      shared_(row, column) = own(i, j);
    }
  }
  return true;
}

void Dissection::solve(Vec b, Vec x) const {
  rows_.assign(order_.turn_count, 0);
  for (Index row = 0; const double load : VecEntries<const double>(b)) rows_[order_.turns[row++]] = load;
  const auto on_rows = [&](std::size_t panel, auto work) {
    const std::vector<Index>& rows = order_.panels[panel].rows;
    part_.resize(rows.size() + pack_size);
    std::ranges::transform(rows, part_.begin(), [&](Index row) { return rows_[row]; });
    work(factor_[panel], part_.data());
    for (std::size_t i = 0; i < rows.size(); ++i) rows_[rows[i]] = part_[i];
  };

  for (std::size_t panel = 0; panel < factor_.size(); ++panel) {
    on_rows(panel, [](const DenseView& l, double* y) {
      for (int j = 0; j < l.columns; ++j) add_row(-(y[j] /= l(j, j)), &l(j, j) + 1, y + j + 1, l.rows - j - 1);
    });
  }
  if (shared_.rows() > 0) {
    const auto own = std::span(rows_).last(shared_places_.size());
    part_.assign(shared_.rows(), 0);
    for (std::size_t i = 0; i < own.size(); ++i) part_[shared_places_[i]] += own[i];
    all_reduce(numbering_.comm(), std::span(part_), MPI_SUM);
    cholesky_solve(shared_, as_column(part_));
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = part_[shared_places_[i]];
  }
  for (std::size_t panel = factor_.size(); panel-- > 0;) {
    on_rows(panel, [](const DenseView& l, double* y) {
      for (int j = l.columns - 1; j >= 0; --j)
        y[j] = (y[j] - row_times(&l(j, j) + 1, y + j + 1, l.rows - j - 1)) / l(j, j);
    });
  }
  for (Index row = 0; double& entry : VecEntries<double>(x)) entry = rows_[order_.turns[row++]];
}

}  // namespace lobatto::detail
