#include <lobatto/assembly/joined_matrix.hpp>

namespace lobatto::detail {

// Each local row is summed over this rank's cells. PETSc then adds up those that are one row.
OwnedMat assemble_joined(const CellMatrices& cells) {
  const Numbering& numbering = cells.numbering();
  std::vector<PetscInt> global(numbering.size());
  for (const Index entity : numbering.entities())
    for (int i = 0; i < numbering.count(entity); ++i)
      global[numbering.first_row(entity) + i] = static_cast<PetscInt>(numbering.first_global_row(entity) + i);

  std::vector<PetscInt> rows, columns;
  std::vector<double> values;
  std::vector<std::ptrdiff_t> places(global.size(), -1);  // Of the last entry in each column.
  for (const Index entity : numbering.entities()) {
    for (int i = 0; i < numbering.count(entity); ++i) {
      const std::ptrdiff_t start = std::ssize(values);
      for_each_holder(numbering, entity, [&](Index cell, int first) {
        for (int j = 0; const Index column : cells.rows(cell)) {
          if (places[column] < start) {
            places[column] = std::ssize(values);
            columns.push_back(global[column]);
            values.push_back(0);
          }
          values[places[column]] += cells.matrix(cell)(first + i, j++);
        }
      });
      rows.resize(values.size(), global[numbering.first_row(entity) + i]);
    }
  }

  OwnedMat matrix;
  const auto size = static_cast<PetscInt>(numbering.global_size());
  check(MatCreate(numbering.comm(), matrix.put()));
  check(MatSetSizes(matrix, numbering.owned_size(), numbering.owned_size(), size, size));
  check(MatSetType(matrix, MATAIJ));
  check(MatSetPreallocationCOO(matrix, static_cast<PetscCount>(values.size()), rows.data(), columns.data()));
  check(MatSetValuesCOO(matrix, values.data(), INSERT_VALUES));
  return matrix;
}

}  // namespace lobatto::detail
