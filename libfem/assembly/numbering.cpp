#include <lobatto/assembly/numbering.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {

void clear_rows(Vec vec, std::span<const Index> rows) {
  const VecEntries<double> entries(vec);
  for (const Index row : rows) entries[row] = 0;
}

Numbering::Numbering(const Space& space, int components, int dimension, const std::function<bool(Index)>& keep)
    : layout_(space, components), dimension_(dimension) {
  const Mesh& mesh = space.mesh();
  counts_.assign(mesh.entity_count(), 0);
  first_rows_.assign(mesh.entity_count(), -1);
  const auto for_each_kept = [&](Index entity, auto visit) {
    const int count = entity < mesh.first_entity(dimension + 1) ? layout_.count(entity) : layout_.exposed(entity);
    for (Index i = layout_.first(entity); i < layout_.first(entity) + count; ++i)
      if (keep(i)) visit(i);
  };
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for_each_kept(entity, [&](Index) { ++counts_[entity]; });

  // Numbered as the cells meet them, so that a loop over cells finds its rows close together.
  const auto number = [&](bool owned) {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      for (const Index entity : space.carriers(cell)) {
        if (counts_[entity] == 0 || first_rows_[entity] >= 0 || is_original(mesh, entity) != owned) continue;
        first_rows_[entity] = size();
        entities_.push_back(entity);
        for_each_kept(entity, [&](Index i) { unknowns_.push_back(i); });
        for (Index row = first_rows_[entity]; !owned && mesh.owns(entity) && row < size(); ++row)
          copied_rows_.push_back(row);
      }
    }
  };
  number(true);
  owned_size_ = size();
  number(false);

  global_size_ = sum(comm(), GlobalId{owned_size_});
  if (global_size_ > PETSC_MAX_INT)
    throw InputError(fmt::format(
        "the system has {} rows, too many for a 32-bit PetscInt; use a PETSc with 64-bit indices", global_size_));
  const GlobalId below = sum_below(comm(), owned_size_);
  first_global_rows_.assign(first_rows_.begin(), first_rows_.end());
  for (GlobalId& row : first_global_rows_) row += below;
  joined_halo(mesh).update(std::span(first_global_rows_));

  std::vector<Index> remote = first_rows_;
  joined_halo(mesh).update(std::span(remote));
  std::vector<Halo::Ghost> ghosts;
  for (const Halo::Ghost& entity : joined_halo(mesh).ghosts())
    for (int i = 0; first_rows_[entity.local] >= 0 && i < counts_[entity.local]; ++i)
      ghosts.push_back({first_rows_[entity.local] + i, entity.owner, remote[entity.local] + i});
  halo_ = Halo(comm(), size(), std::move(ghosts));
}

void Numbering::cell_rows(Index cell, std::vector<Index>& rows, std::vector<int>& positions) const {
  rows.clear();
  positions.clear();
  int before = 0;
  for (const Index entity : space().carriers(cell)) {
    const Index first = layout_.first(entity);
    for (Index row = first_rows_[entity]; row < first_rows_[entity] + counts_[entity]; ++row) {
      rows.push_back(row);
      positions.push_back(before + unknowns_[row] - first);
    }
    before += layout_.count(entity);
  }
}

OwnedVec Numbering::make_vec() const {
  OwnedVec vec;
  check(VecCreate(comm(), vec.put()));
  check(VecSetSizes(vec, owned_size_, static_cast<PetscInt>(global_size_)));
  check(VecSetType(vec, VECSTANDARD));
  return vec;
}

void Numbering::spread(Vec vec, std::vector<double>& rows) const {
  rows.resize(size());
  std::ranges::copy(VecEntries<const double>(vec), rows.begin());
  halo_.update(std::span(rows));
}

void Numbering::collect(std::vector<double>& rows, Vec vec) const {
  halo_.collect(std::span(rows), MPI_SUM);
  std::copy_n(rows.begin(), owned_size_, VecEntries<double>(vec).begin());
}

void Numbering::pick(std::span<const double> unknowns, Vec vec) const {
  const VecEntries<double> entries(vec);
  for (Index row = 0; row < owned_size_; ++row) entries[row] = unknowns[unknowns_[row]];
}

void Numbering::put(Vec vec, std::span<double> unknowns) const {
  put_load(vec, unknowns);
  if (!is_periodic(space().mesh())) return;
  std::vector<double> rows;
  spread(vec, rows);
  for (const Index row : copied_rows_) unknowns[unknowns_[row]] = rows[row];
}

void Numbering::put_state(Vec vec, std::span<double> unknowns) const {
  if (!is_periodic(space().mesh())) return put(vec, unknowns);
  std::vector<double> jumps = part_of(unknowns);
  halo_.update(std::span(jumps));
  for (const Index row : copied_rows_) jumps[row] = unknowns[unknowns_[row]] - jumps[row];
  put(vec, unknowns);
  for (const Index row : copied_rows_) unknowns[unknowns_[row]] += jumps[row];
}

std::vector<double> Numbering::part_of(std::span<const double> load) const {
  std::vector<double> rows(size());
  for (Index row = 0; row < owned_size_; ++row) rows[row] = load[unknowns_[row]];
  for (const Index row : copied_rows_) rows[row] = load[unknowns_[row]];
  return rows;
}

void Numbering::pick_load(std::span<const double> unknowns, Vec vec) const {
  if (!is_periodic(space().mesh())) return pick(unknowns, vec);
  std::vector<double> rows = part_of(unknowns);
  collect(rows, vec);
}

void Numbering::put_load(Vec vec, std::span<double> unknowns) const {
  for (const Index row : copied_rows_) unknowns[unknowns_[row]] = 0;
  const VecEntries<const double> entries(vec);
  for (Index row = 0; row < owned_size_; ++row) unknowns[unknowns_[row]] = entries[row];
}

}  // namespace lobatto::detail
