#include <lobatto/assembly/sparse_matrix.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include <lobatto/assembly/joined_matrix.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {
namespace {

/// All local rows in compressed form. The ghost cells make every row's pattern complete, and columns are in global
/// order, so a row has the same layout on each rank that holds it, and the ranks' parts add entry by entry.
struct Rows {
  std::vector<PetscInt> first{0};
  std::vector<PetscInt> columns;
  std::vector<double> values;
};

/// Lists the entities that share a cell with one entity, and where their columns start in its rows.
class Neighbours {
 public:
  explicit Neighbours(const Numbering& numbering)
      : numbering_(numbering), seen_(numbering.space().mesh().entity_count(), -1), offsets_(seen_.size()) {}

  /// Returns the length of the entity's rows.
  int find(Index entity) {
    const Mesh& mesh = numbering_.space().mesh();
    list_.clear();
    ++round_;
    int length = 0;
    for (const Index cell : mesh.entity_cells(entity)) {
      for (const Index other : numbering_.space().carriers(cell)) {
        if (numbering_.count(other) == 0 || std::exchange(seen_[other], round_) == round_) continue;
        list_.emplace_back(numbering_.first_global_row(other), other);
        length += numbering_.count(other);
      }
    }
    return length;
  }

  /// Writes the columns of a row.
  void order(PetscInt* columns) {
    std::sort(list_.begin(), list_.end());
    int next = 0;
    for (const auto& [first, other] : list_) {
      offsets_[other] = next;
      for (int j = 0; j < numbering_.count(other); ++j) columns[next++] = static_cast<PetscInt>(first + j);
    }
  }

  int offset(Index other) const { return offsets_[other]; }

 private:
  const Numbering& numbering_;
  std::vector<std::pair<GlobalId, Index>> list_;
  std::vector<int> seen_, offsets_;
  int round_ = 0;
};

Rows local_rows(const CellMatrices& cells) {
  const Numbering& numbering = cells.numbering();
  Neighbours neighbours(numbering);
  Rows rows;
  GlobalId total = 0;
  for (const Index entity : numbering.entities()) {
    const int length = neighbours.find(entity);
    for (int i = 0; i < numbering.count(entity); ++i) rows.first.push_back(static_cast<PetscInt>(total += length));
  }
  if (total > std::numeric_limits<Index>::max())
    throw InputError(
        fmt::format("one rank would hold {} matrix entries, too many for 32-bit indices; use more ranks", total));
  rows.columns.resize(total);
  rows.values.resize(total);

  for (const Index entity : numbering.entities()) {
    const int length = neighbours.find(entity), count = numbering.count(entity);
    const PetscInt first = rows.first[numbering.first_row(entity)];
    neighbours.order(&rows.columns[first]);
    for (int i = 1; i < count; ++i) std::copy_n(&rows.columns[first], length, &rows.columns[first + i * length]);
    for_each_holder(numbering, entity, [&](Index cell, int row) {
      const PackedMatrix& matrix = cells.matrix(cell);
      int column = 0;
      for (const Index other : numbering.space().carriers(cell)) {
        const int width = numbering.count(other);
        for (int i = 0; i < count; ++i)
          for (int j = 0; j < width; ++j)
            rows.values[first + i * length + neighbours.offset(other) + j] += matrix(row + i, column + j);
        column += width;
      }
    });
  }
  return rows;
}

/// Leaves in the owned rows the columns that this rank owns, numbered from 0, and returns their other entries.
Rows split_off_others(const Numbering& numbering, Rows& rows) {
  const auto start = static_cast<PetscInt>(sum_below(numbering.comm(), numbering.owned_size()));
  Rows others;
  for (PetscInt row = 0, k = 0, kept = 0; row < numbering.owned_size(); rows.first[++row] = kept) {
    for (; k < rows.first[row + 1]; ++k) {
      if (const PetscInt column = rows.columns[k]; column >= start && column < start + numbering.owned_size()) {
        rows.columns[kept] = column - start;
        rows.values[kept++] = rows.values[k];
      } else {
        others.columns.push_back(column);
        others.values.push_back(rows.values[k]);
      }
    }
    others.first.push_back(static_cast<PetscInt>(others.columns.size()));
  }
  return others;
}

/// Lets a matrix use the rows in place, and frees them with it.
OwnedMat adopt(const Numbering& numbering, Rows source) {
  using Parts = std::array<Rows, 2>;
  const MPI_Comm comm = numbering.comm();
  auto rows = std::make_unique<Parts>();
  auto& [own, others] = *rows;
  own = std::move(source);
  if (rank_count(comm) > 1) others = split_off_others(numbering, own);
  for (Rows& part : *rows) {  // PETSc takes a null array for a missing one.
    part.columns.reserve(1);
    part.values.reserve(1);
  }
  OwnedMat matrix;
  const PetscInt size = numbering.owned_size(), global = static_cast<PetscInt>(numbering.global_size());
  check(rank_count(comm) == 1
            ? MatCreateSeqAIJWithArrays(comm, size, size, own.first.data(), own.columns.data(), own.values.data(),
                                        matrix.put())
            : MatCreateMPIAIJWithSplitArrays(comm, size, size, global, global, own.first.data(), own.columns.data(),
                                             own.values.data(), others.first.data(), others.columns.data(),
                                             others.values.data(), matrix.put()));
  Handle<PetscContainer, PetscContainerDestroy> keeper;
  check(PetscContainerCreate(comm, keeper.put()));
  check(PetscContainerSetPointer(keeper, rows.release()));
#if PETSC_VERSION_LT(3, 23, 0)
  check(PetscContainerSetUserDestroy(keeper, [](void* pointer) {
    delete static_cast<Parts*>(pointer);
    return PetscErrorCode{};
  }));
#else
  check(PetscContainerSetCtxDestroy(keeper, [](auto pointer) {
    delete *reinterpret_cast<Parts**>(pointer);
    return PetscErrorCode{};
  }));
#endif
  check(PetscObjectCompose(reinterpret_cast<PetscObject>(Mat{matrix}), "lobatto_rows",
                           reinterpret_cast<PetscObject>(PetscContainer{keeper})));
  return matrix;
}

}  // namespace

OwnedMat assemble_sparse(const CellMatrices& cells) {
  const Numbering& numbering = cells.numbering();
  if (is_periodic(numbering.space().mesh())) return assemble_joined(cells);
  Rows rows;
  collectively(numbering.comm(), [&] { rows = local_rows(cells); });
  if (rank_count(numbering.comm()) > 1) {
    const std::vector<Index> first(rows.first.begin(), rows.first.end());
    numbering.halo().expanded(first).collect(std::span(rows.values), MPI_SUM);
  }
  return adopt(numbering, std::move(rows));
}

}  // namespace lobatto::detail
