#include <lobatto/assembly/joined_matrix.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/exchange.hpp>

namespace lobatto::detail {
namespace {

struct Entry {
  PetscInt column;
  double value;
};

/// Sums each local row over this rank's cells.
class RowSums {
 public:
  explicit RowSums(const CellMatrices& cells)
      : cells_(cells), numbering_(cells.numbering()), global_(numbering_.size()), places_(numbering_.size(), -1) {
    for (const Index entity : numbering_.entities())
      for (int i = 0; i < numbering_.count(entity); ++i)
        global_[numbering_.first_row(entity) + i] = static_cast<PetscInt>(numbering_.first_global_row(entity) + i);
  }

  /// Calls visit(row, entries) for the owned rows or for the others, in their order. A column may come twice.
  template <class Visit>
  void for_each(bool owned, Visit visit) {
    for (const Index entity : numbering_.entities()) {
      const Index first = numbering_.first_row(entity);
      for (int i = 0; (first < numbering_.owned_size()) == owned && i < numbering_.count(entity); ++i) {
        entries_.clear();
        for_each_holder(numbering_, entity, [&](Index cell, int start) { add(cell, start + i); });
        met_ += std::ssize(entries_);
        visit(first + i, entries_);
      }
    }
  }

 private:
  void add(Index cell, int row) {
    for (int j = 0; const Index column : cells_.rows(cell)) {
      if (places_[column] < met_) {
        places_[column] = met_ + std::ssize(entries_);
        entries_.push_back({global_[column], 0});
      }
      entries_[places_[column] - met_].value += cells_.matrix(cell)(row, j++);
    }
  }

  const CellMatrices& cells_;
  const Numbering& numbering_;
  std::vector<PetscInt> global_;
  std::vector<std::ptrdiff_t> places_;  ///< Of the last entry in each local column, among those of all rows.
  std::ptrdiff_t met_ = 0;              ///< The entries of the rows before this one.
  std::vector<Entry> entries_;
};

/// What the ghosts of each owned row add to it. Collective.
std::vector<std::vector<Entry>> entries_of_ghosts(const Numbering& numbering, RowSums& sums) {
  std::vector<Halo::Ghost> ghosts(numbering.size() - numbering.owned_size());
  for (const Halo::Ghost& ghost : numbering.halo().ghosts()) ghosts[ghost.local - numbering.owned_size()] = ghost;
  Messages outgoing;
  collectively(numbering.comm(), [&] {
    sums.for_each(false, [&](Index row, const std::vector<Entry>& entries) {
      const Halo::Ghost& ghost = ghosts[row - numbering.owned_size()];
      outgoing[ghost.owner].write(ghost.remote);
      outgoing[ghost.owner].write_list(entries);
    });
  });
  std::vector<std::vector<Entry>> rows(numbering.owned_size());
  std::vector<Entry> entries;
  for (auto& [sender, message] : exchange(numbering.comm(), std::move(outgoing))) {
    while (!message.done()) {
      std::vector<Entry>& row = rows[message.read<Index>()];
      message.read_list(entries);
      row.insert(row.end(), entries.begin(), entries.end());
    }
  }
  return rows;
}

}  // namespace

OwnedMat assemble_joined(const CellMatrices& cells) {
  const Numbering& numbering = cells.numbering();
  RowSums sums(cells);
  const std::vector<std::vector<Entry>> added = entries_of_ghosts(numbering, sums);
  std::vector<PetscInt> first{0}, columns;
  std::vector<double> values;
  collectively(numbering.comm(), [&] {
    sums.for_each(true, [&](Index row, std::vector<Entry>& entries) {
      entries.insert(entries.end(), added[row].begin(), added[row].end());
      std::ranges::sort(entries, {}, &Entry::column);
      for (const auto& [column, value] : entries) {
        if (std::ssize(columns) == first.back() || column != columns.back()) {
          columns.push_back(column);
          values.push_back(0);
        }
        values.back() += value;
      }
      if (std::ssize(columns) > std::numeric_limits<PetscInt>::max())
        throw InputError(
            fmt::format("a rank's {} rows have more entries than PETSc's indices can count; use more ranks",
                        numbering.owned_size()));
      first.push_back(static_cast<PetscInt>(columns.size()));
    });
  });

  OwnedMat matrix;
  const auto size = static_cast<PetscInt>(numbering.global_size());
  check(MatCreate(numbering.comm(), matrix.put()));
  check(MatSetSizes(matrix, numbering.owned_size(), numbering.owned_size(), size, size));
  check(MatSetType(matrix, MATAIJ));
  check(MatSeqAIJSetPreallocationCSR(matrix, first.data(), columns.data(), values.data()));
  check(MatMPIAIJSetPreallocationCSR(matrix, first.data(), columns.data(), values.data()));
  return matrix;
}

}  // namespace lobatto::detail
