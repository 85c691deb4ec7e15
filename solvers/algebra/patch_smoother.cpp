#include <lobatto/algebra/patch_smoother.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/core/front.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

/// The global rows of each owned vertex and its edges.
std::vector<std::vector<PetscInt>> patch_rows(const Numbering& numbering) {
  const Mesh& mesh = numbering.space().mesh();
  std::vector<std::vector<PetscInt>> rows(mesh.first_entity(1));
  for (Index entity = 0; entity < mesh.first_entity(2); ++entity)
    for (const Index vertex : mesh.entity_vertices(entity))
      for (int i = 0; mesh.owns(vertex) && i < numbering.count(entity); ++i)
        rows[vertex].push_back(static_cast<PetscInt>(numbering.first_global_row(entity) + i));
  std::erase_if(rows, [](const auto& patch) { return patch.empty(); });
  return rows;
}

}  // namespace

PatchSmoother::PatchSmoother(const Numbering& numbering, Mat matrix) {
  const auto rows = patch_rows(numbering);
  std::vector<PetscInt> all;
  for (const auto& patch : rows) all.insert(all.end(), patch.begin(), patch.end());
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  for (const auto& patch : rows) {
    const auto local = patches_.emplace_back(Patch{arena_.take<Index>(patch.size())}).rows;
    std::ranges::transform(patch, local.begin(), [&](PetscInt row) {
      return static_cast<Index>(std::ranges::lower_bound(all, row) - all.begin());
    });
  }

  const auto size = static_cast<PetscInt>(all.size());
  Handle<IS, ISDestroy> set;
  check(ISCreateGeneral(PETSC_COMM_SELF, size, all.data(), PETSC_USE_POINTER, set.put()));
  check(VecCreateSeq(PETSC_COMM_SELF, size, gathered_.put()));
  check(VecDuplicate(gathered_, summed_.put()));
  check(VecScatterCreate(numbering.make_vec(), set, gathered_, nullptr, scatter_.put()));
  if (rank_count(numbering.comm()) == 1) {
    factor(matrix);
    return;
  }
  const std::array<IS, 1> sets{set};
  Mat* overlap = nullptr;
  check(MatCreateSubMatrices(matrix, 1, sets.data(), sets.data(), MAT_INITIAL_MATRIX, &overlap));
  const std::shared_ptr<Mat> owner(overlap, [](Mat* matrices) { MatDestroySubMatrices(1, &matrices); });
  collectively(numbering.comm(), [&] { factor(overlap[0]); });
}

void PatchSmoother::factor(Mat overlap) {
  PetscInt size = 0;
  check(VecGetSize(gathered_, &size));
  std::vector<int> position(size, -1);
  Front front;
  for (Patch& patch : patches_) {
    const auto n = static_cast<int>(patch.rows.size());
    for (int i = 0; i < n; ++i) position[patch.rows[i]] = i;
    const DenseView block = front.start(n, n, true);
    for (int i = 0; i < n; ++i) {
      std::ranges::fill(block.column(i).subspan(i), 0);
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(overlap, patch.rows[i], &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k)
        if (position[columns[k]] >= i) block(position[columns[k]], i) = values[k];
      check(MatRestoreRow(overlap, patch.rows[i], &count, &columns, &values));
    }
    for (const Index row : patch.rows) position[row] = -1;

    if (!front.eliminate()) throw NumericalError("the coarse matrix of BDDC is not positive definite");
    const ConstDenseView inverse = front.transposed_inverse();
    const auto entries = arena_.take<float>(static_cast<std::size_t>(n) * (n + 1) / 2);
    auto next = entries.begin();
    for (int i = 0; i < n; ++i)
      for (int j = 0; j <= i; ++j) *next++ = static_cast<float>(inverse(j, i));
    patch.entries = entries.data();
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
