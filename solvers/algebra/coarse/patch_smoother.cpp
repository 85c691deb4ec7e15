#include <lobatto/algebra/coarse/patch_smoother.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/error.hpp>
#include <lobatto/core/front.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {
namespace {

using Rows = std::vector<PetscInt>;

/// The global rows of each owned vertex, and of the edges and faces at it.
std::vector<Rows> patch_rows(const Numbering& numbering) {
  const Mesh& mesh = numbering.space().mesh();
  std::vector<Rows> rows(mesh.first_entity(1));
  for (Index entity = 0; entity < mesh.first_entity(numbering.dimension() + 1); ++entity)
    for (const Index vertex : mesh.entity_vertices(entity))
      for (int i = 0; mesh.owns(vertex) && i < numbering.count(entity); ++i)
        rows[vertex].push_back(static_cast<PetscInt>(numbering.first_global_row(entity) + i));
  std::erase_if(rows, [](const auto& patch) { return patch.empty(); });
  for (std::size_t i = 0; is_periodic(mesh) && i < rows.size(); ++i) {  // Edges at an axis may be copies of one.
    std::ranges::sort(rows[i]);
    rows[i].erase(std::unique(rows[i].begin(), rows[i].end()), rows[i].end());
  }
  return rows;
}

Rows sorted_union(std::span<const Rows> patches) {
  Rows all;
  for (const Rows& patch : patches) all.insert(all.end(), patch.begin(), patch.end());
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

Handle<IS, ISDestroy> index_set(const Rows& rows) {
  Handle<IS, ISDestroy> set;
  check(
      ISCreateGeneral(PETSC_COMM_SELF, static_cast<PetscInt>(rows.size()), rows.data(), PETSC_COPY_VALUES, set.put()));
  return set;
}

}  // namespace

PatchSmoother::PatchSmoother(const Numbering& numbering, Mat matrix) {
  auto rows = patch_rows(numbering);
  PetscInt start = 0, end = 0;
  check(MatGetOwnershipRange(matrix, &start, &end));
  const auto is_own = [&](PetscInt row) { return row >= start && row < end; };
  const std::span<Rows> across =
      std::ranges::stable_partition(rows, [&](const Rows& patch) { return std::ranges::all_of(patch, is_own); });
  const std::span<Rows> within = std::span(rows).first(rows.size() - across.size());

  // The owned rows are gathered first, in their order, and then the others.
  const Rows border = sorted_union(across);
  Rows all(end - start);
  std::iota(all.begin(), all.end(), start);
  std::ranges::remove_copy_if(border, std::back_inserter(all), is_own);
  const auto place_of = [&](PetscInt row) {
    return static_cast<Index>(
        is_own(row) ? row - start : std::lower_bound(all.begin() + (end - start), all.end(), row) - all.begin());
  };
  for (const Rows& patch : rows)
    std::ranges::transform(patch, patches_.emplace_back(Patch{arena_.take<Index>(patch.size())}).rows.begin(),
                           place_of);
  check(VecCreateSeq(PETSC_COMM_SELF, static_cast<PetscInt>(all.size()), gathered_.put()));
  check(VecDuplicate(gathered_, summed_.put()));
  check(VecScatterCreate(numbering.make_vec(), index_set(all), gathered_, nullptr, scatter_.put()));

  // Only the patches across ranks need a copy of their part of the matrix.
  Mat own = nullptr, *overlap = nullptr;
  check(MatGetDiagonalBlock(matrix, &own));
  const auto border_set = index_set(border);
  const std::array<IS, 1> sets{border_set};
  check(MatCreateSubMatrices(matrix, 1, sets.data(), sets.data(), MAT_INITIAL_MATRIX, &overlap));
  const std::shared_ptr<Mat> owner(overlap, [](Mat* matrices) { MatDestroySubMatrices(1, &matrices); });
  for (Rows& patch : within)
    for (PetscInt& row : patch) row -= start;
  for (Rows& patch : across)
    for (PetscInt& row : patch) row = static_cast<PetscInt>(std::ranges::lower_bound(border, row) - border.begin());
  collectively(numbering.comm(), [&] {
    factor(own, within, patches_.data());
    factor(overlap[0], across, patches_.data() + within.size());
  });
}

void PatchSmoother::factor(Mat matrix, std::span<const Rows> rows_of_patches, Patch* patch) {
  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  std::vector<int> position(size, -1);
  Front front;
  for (const Rows& rows : rows_of_patches) {
    const auto n = static_cast<int>(rows.size());
    for (int i = 0; i < n; ++i) position[rows[i]] = i;
    const DenseView block = front.start(n, n, true);
    for (int i = 0; i < n; ++i) {
      std::ranges::fill(block.column(i).subspan(i), 0);
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(matrix, rows[i], &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k)
        if (position[columns[k]] >= i) block(position[columns[k]], i) = values[k];
      check(MatRestoreRow(matrix, rows[i], &count, &columns, &values));
    }
    for (const PetscInt row : rows) position[row] = -1;

    if (!front.eliminate()) throw NumericalError("the coarse matrix of BDDC is not positive definite");
    const ConstDenseView inverse = front.transposed_inverse();
    const auto entries = arena_.take<float>(static_cast<std::size_t>(n) * (n + 1) / 2);
    auto next = entries.begin();
    for (int i = 0; i < n; ++i)
      for (int j = 0; j <= i; ++j) *next++ = static_cast<float>(inverse(j, i));
    (patch++)->entries = entries.data();
  }
}

void PatchSmoother::apply(Vec r, Vec z) const {
  check(VecScatterBegin(scatter_, r, gathered_, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(scatter_, r, gathered_, INSERT_VALUES, SCATTER_FORWARD));
  check(VecZeroEntries(summed_));
  {
    const VecEntries<const double> load(gathered_);
    const VecEntries<double> sum(summed_);
    std::vector<double> x, y;
    for (const Patch& patch : patches_) {
      const auto n = static_cast<int>(patch.rows.size());
      x.resize(n + pack_size);

      y.assign(n + pack_size, 0);
      for (int i = 0; i < n; ++i) x[i] = load[patch.rows[i]];
      const float* row = patch.entries;
      for (int i = 0; i < n; row += ++i) {
        prefetch_beyond(row, i + 1);
        add_row(row_times(row, x.data(), i + 1), row, y.data(), i + 1);
      }
      for (int i = 0; i < n; ++i) sum[patch.rows[i]] += y[i];
    }
  }
  check(VecZeroEntries(z));
  check(VecScatterBegin(scatter_, summed_, z, ADD_VALUES, SCATTER_REVERSE));
  check(VecScatterEnd(scatter_, summed_, z, ADD_VALUES, SCATTER_REVERSE));
}

}  // namespace lobatto::detail
