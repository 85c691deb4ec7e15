#include <lobatto/assembly/field_rows.hpp>

namespace lobatto::detail {

std::vector<OwnedIs> field_rows(const Numbering& numbering) {
  const Layout& layout = numbering.layout();
  if (layout.fields().empty()) return {};
  const GlobalId below = sum_below(numbering.comm(), numbering.owned_size());
  std::vector<std::vector<PetscInt>> rows(layout.fields().size());
  for (Index row = 0; row < numbering.owned_size(); ++row)
    rows[layout.field_of(layout.component(numbering.unknowns()[row]))].push_back(static_cast<PetscInt>(below + row));
  std::vector<OwnedIs> sets(rows.size());
  for (std::size_t f = 0; f < rows.size(); ++f)
    check(ISCreateGeneral(numbering.comm(), static_cast<PetscInt>(rows[f].size()), rows[f].data(), PETSC_COPY_VALUES,
                          sets[f].put()));
  return sets;
}

}  // namespace lobatto::detail
