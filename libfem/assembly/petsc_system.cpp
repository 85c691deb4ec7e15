#include <lobatto/assembly/petsc_system.hpp>

#include <algorithm>

#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/assembly/sparse_matrix.hpp>

namespace lobatto {

using namespace detail;

struct PetscSystem::Parts {
  Parts(const Problem& problem, Field start)
      : state(std::move(start)),
        constraints(problem, state.space()),
        numbering(state.space(), problem.components(), state.mesh().dimension(),
                  [&](Index i) { return !constraints.is_fixed(i); }),
        rhs(numbering.make_vec()) {
    constraints.impose(state);
    const CondensedSystem system(problem, state, constraints, numbering);
    matrix = assemble_sparse(system.matrices());
    numbering.pick(system.residual(), rhs);
    check(VecScale(rhs, -1));
  }

  Field state;
  Constraints constraints;
  Numbering numbering;
  OwnedVec rhs;
  OwnedMat matrix;
};

PetscSystem::PetscSystem(const Problem& problem, const Space& space)
    : PetscSystem(problem, Field(space, problem.components())) {}
PetscSystem::PetscSystem(const Problem& problem, const Field& state)
    : parts_(std::make_unique<Parts>(problem, state)) {}
PetscSystem::~PetscSystem() = default;

Mat PetscSystem::matrix() const { return parts_->matrix; }
Vec PetscSystem::rhs() const { return parts_->rhs; }

Field PetscSystem::field(Vec x) const {
  Field result(parts_->state.space(), parts_->state.components());
  const auto u = result.coefficients();
  parts_->numbering.put(x, u);
  result.update_ghosts();
  parts_->constraints.from_frames(u);
  std::ranges::transform(u, parts_->state.coefficients(), u.begin(), std::plus());
  return result;
}

}  // namespace lobatto
