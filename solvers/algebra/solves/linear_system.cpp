#include <lobatto/algebra/solves/linear_system.hpp>

#include <lobatto/algebra/matrix_free/matrix_free_system.hpp>
#include <lobatto/algebra/stored/stored_system.hpp>

namespace lobatto::detail {

LinearSystem::LinearSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                           const SolveOptions& options)
    : max_iterations_(options.max_iterations) {
  const bool chosen_by_user = has_option(options.prefix, "-pc_type");
  if (options.method == Method::multigrid && !chosen_by_user) {
    if (admits_matrix_free(state.space(), constraints))
      matrix_free_ = std::make_unique<MatrixFreeSystem>(problem, state, constraints, options);
    if (matrix_free_ && matrix_free_->is_usable()) return;
    throw InputError(
        "multigrid needs hierarchical tensor polynomials on hexahedra, a symmetric definite tangent with no part on "
        "the boundary, and no oblique plane of symmetry; leave the method automatic");
  }
  if (options.method == Method::automatic && !chosen_by_user)
    matrix_free_ = automatic_matrix_free(problem, state, constraints, options);
  if (matrix_free_)
    fall_back_ = [=, &constraints] { return std::make_unique<StoredSystem>(problem, state, constraints, options); };
  else
    stored_ = std::make_unique<StoredSystem>(problem, state, constraints, options);
}

LinearSystem::~LinearSystem() = default;

const std::vector<double>& LinearSystem::residual() const {
  return stored_ ? stored_->residual() : matrix_free_->residual();
}

double LinearSystem::energy(std::span<const double> x) const {
  return stored_ ? stored_->energy(x) : matrix_free_->energy(x);
}

int LinearSystem::iterations() const { return stored_ ? stored_->iterations() : matrix_free_->iterations(); }

std::vector<double> LinearSystem::solve(std::span<const double> load, double scale) {
  constexpr int patience = 150;
  if (stored_) return stored_->solve(load, scale);
  try {
    return matrix_free_->solve(load, scale, fall_back_ ? std::min(patience, max_iterations_) : max_iterations_);
  } catch (const NumericalError&) {
    if (!fall_back_) throw;
  }
  const std::vector<double> kept(load.begin(), load.end());  // It may be the residual.
  matrix_free_.reset();
  stored_ = fall_back_();
  return stored_->solve(kept, scale);
}

}  // namespace lobatto::detail
