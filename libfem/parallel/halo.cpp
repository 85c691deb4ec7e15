#include <lobatto/parallel/halo.hpp>

#include <petscsf.h>

#include <lobatto/parallel/petsc.hpp>

namespace lobatto::detail {

Halo::Halo(MPI_Comm comm, Index size, std::vector<Ghost> ghosts) : comm_(comm), ghosts_(std::move(ghosts)) {
  if (rank_count(comm) == 1) return;
  std::vector<PetscInt> leaves;
  std::vector<PetscSFNode> roots;
  for (const Ghost& ghost : ghosts_) {
    leaves.push_back(ghost.local);
    roots.push_back({ghost.owner, ghost.remote});
  }
  const auto forest = std::make_shared<Handle<PetscSF, PetscSFDestroy>>();
  check(PetscSFCreate(comm, forest->put()));
  check(PetscSFSetGraph(*forest, size, static_cast<PetscInt>(leaves.size()), leaves.data(), PETSC_COPY_VALUES,
                        roots.data(), PETSC_COPY_VALUES));
  check(PetscSFSetUp(*forest));
  forest_ = {forest, static_cast<PetscSF>(*forest)};
}

Halo Halo::expanded(std::span<const Index> first) const {
  std::vector<Index> remote_first(first.begin(), first.end() - 1);
  update(std::span(remote_first));
  std::vector<Ghost> entries;
  for (const Ghost& ghost : ghosts_)
    for (Index i = 0; i < first[ghost.local + 1] - first[ghost.local]; ++i)
      entries.push_back({first[ghost.local] + i, ghost.owner, remote_first[ghost.local] + i});
  return {comm_, first.back(), std::move(entries)};
}

void Halo::update(void* values, MPI_Datatype type) const {
  if (!forest_) return;
  check(PetscSFBcastBegin(forest_.get(), type, values, values, MPI_REPLACE));
  check(PetscSFBcastEnd(forest_.get(), type, values, values, MPI_REPLACE));
}

void Halo::collect(void* values, MPI_Datatype type, MPI_Op op) const {
  if (!forest_) return;
  check(PetscSFReduceBegin(forest_.get(), type, values, values, op));
  check(PetscSFReduceEnd(forest_.get(), type, values, values, op));
}

}  // namespace lobatto::detail
