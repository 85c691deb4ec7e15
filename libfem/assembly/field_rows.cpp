#include <lobatto/assembly/field_rows.hpp>

#include <lobatto/assembly/cell_centres.hpp>
#include <lobatto/space/field_table.hpp>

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

int skeleton_dimension(const Problem& problem, const Field& state) {
  const Mesh& mesh = state.mesh();
  const Layout& layout = state.layout();
  if (layout.is_uniform()) return mesh.dimension() - 1;
  bool has_multiplier = false;
  at_centres(problem, state, [&](const CellValues&, const Dense& jets, std::span<const double> tangent) {
    for (int c = 0; c < layout.components(); ++c) {
      double own = 0;
      for (int i = jet * c; i < jet * (c + 1); ++i) own += std::abs(tangent[i * jets.rows() + i]);
      has_multiplier |= own == 0 && is_plain(layout.fields()[layout.field_of(c)]);
    }
  });
  return mesh.dimension() - (any(mesh.comm(), has_multiplier) ? 0 : 1);
}

}  // namespace lobatto::detail
