#include <lobatto/parallel/halo.hpp>

#include <petscsf.h>

#include <lobatto/parallel/petsc.hpp>

namespace lobatto::detail {
namespace {

/// The MPI type of some consecutive entries.
class Run {
 public:
  Run(MPI_Datatype entry, int width) : type_(entry), is_made_(width > 1) {
    if (!is_made_) return;
    MPI_Type_contiguous(width, entry, &type_);
    MPI_Type_commit(&type_);
  }
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run() {
    if (is_made_) MPI_Type_free(&type_);
  }

  operator MPI_Datatype() const { return type_; }

 private:
  MPI_Datatype type_;
  bool is_made_;
};

}  // namespace

Halo::Halo(MPI_Comm comm, Index size, std::vector<Ghost> ghosts)
    : comm_(comm), ghosts_(std::make_shared<std::vector<Ghost>>(std::move(ghosts))) {
  if (rank_count(comm) == 1 && ghosts_->empty()) return;  // A periodic copy may be a ghost on its owner's rank.
  std::vector<PetscInt> leaves;
  std::vector<PetscSFNode> roots;
  for (const Ghost& ghost : *ghosts_) {
    leaves.push_back(ghost.local);
    PetscSFNode& root = roots.emplace_back();
    root.rank = ghost.owner;
    root.index = ghost.remote;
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
  widened(1).update(std::span(remote_first));
  std::vector<Ghost> entries;
  for (const Ghost& ghost : *ghosts_)
    for (Index i = 0; i < first[ghost.local + 1] - first[ghost.local]; ++i)
      entries.push_back({first[ghost.local] + i, ghost.owner, remote_first[ghost.local] + i});
  return {comm_, first.back(), std::move(entries)};
}

Halo Halo::widened(int width) const {
  Halo result = *this;
  result.width_ = width;
  return result;
}

void Halo::update(void* values, MPI_Datatype type, const Meanwhile& meanwhile) const {
  const Run run(type, forest_ ? width_ : 1);
  if (forest_) check(PetscSFBcastBegin(forest_.get(), run, values, values, MPI_REPLACE));
  if (meanwhile) meanwhile();
  if (forest_) check(PetscSFBcastEnd(forest_.get(), run, values, values, MPI_REPLACE));
}

void Halo::collect(void* values, MPI_Datatype type, MPI_Op op, const Meanwhile& meanwhile) const {
  const Run run(type, forest_ ? width_ : 1);
  if (forest_) check(PetscSFReduceBegin(forest_.get(), run, values, values, op));
  if (meanwhile) meanwhile();
  if (forest_) check(PetscSFReduceEnd(forest_.get(), run, values, values, op));
}

}  // namespace lobatto::detail
