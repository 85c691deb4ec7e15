#include <lobatto/algebra/solves/linear_system.hpp>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/algebra/matrix_free/matrix_free_system.hpp>
#include <lobatto/algebra/solves/refined_solver.hpp>

namespace lobatto::detail {

LinearSystem::LinearSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                           const SolveOptions& options, int loads)
    : max_iterations_(options.max_iterations), chosen_by_user_(has_option(options.prefix, "-pc_type")) {
  if (options.method == Method::multigrid && !chosen_by_user_) {
    if (admits_matrix_free(state.space(), constraints))
      matrix_free_ = std::make_unique<MatrixFreeSystem>(problem, state, constraints, options);
    if (matrix_free_ && matrix_free_->is_usable()) return;
    throw InputError(
        "multigrid needs hierarchical tensor polynomials on hexahedra, a symmetric definite tangent with no part on "
        "the boundary, and no oblique plane of symmetry; leave the method automatic");
  }
  if (options.method == Method::automatic && !chosen_by_user_)
    matrix_free_ = automatic_matrix_free(problem, state, constraints, options);
  if (matrix_free_)
    fall_back_ = [=, &constraints] {
      return std::make_unique<RefinedSolver>(problem, state, constraints, options, loads);
    };
  else
    stored_ = std::make_unique<RefinedSolver>(problem, state, constraints, options, loads);
}

LinearSystem::~LinearSystem() = default;

const CondensedSystem* LinearSystem::condensed() const { return stored_ ? &stored_->system().condensed() : nullptr; }

const std::vector<double>& LinearSystem::residual() const {
  return stored_ ? stored_->system().residual() : matrix_free_->residual();
}

double LinearSystem::energy(std::span<const double> x) const {
  return stored_ ? stored_->energy(x) : matrix_free_->energy(x);
}

std::string LinearSystem::solver() const {
  if (chosen_by_user_) return "petsc";
  if (!stored_) return "multigrid";
  return stored_->system().method() == Method::bddc ? "bddc" : "direct";
}

double LinearSystem::round_off() const { return stored_ ? stored_->round_off() : 0; }

double LinearSystem::resolution() const { return stored_ ? stored_->resolution() : 0; }

void LinearSystem::release_solver() {
  if (stored_) stored_->release_solver();
}

void LinearSystem::require_regular() const {
  if (stored_ && stored_->is_singular()) throw singular_system();
}

std::vector<double> LinearSystem::solve(std::span<const double> load, double scale) {
  std::vector<double> x = solve_regardless(load, scale);
  require_regular();
  return x;
}

std::vector<double> LinearSystem::solve_regardless(std::span<const double> load, double scale) {
  iterations_ = 0;
  std::vector<double> kept;
  if (matrix_free_) {
    try {
      const int limit = fall_back_ ? std::min(choice::multigrid_patience, max_iterations_) : max_iterations_;
      std::vector<double> x = matrix_free_->solve(load, scale, limit);
      iterations_ = matrix_free_->iterations();
      return x;
    } catch (const NumericalError&) {
      if (!fall_back_) throw;
    }
    iterations_ = matrix_free_->iterations();
    kept.assign(load.begin(), load.end());  // It may be the residual.
    load = kept;
    matrix_free_.reset();
    stored_ = fall_back_();
  }
  std::vector<double> x = stored_->solve(load, scale);
  iterations_ += stored_->system().iterations();
  return x;
}

bool starts_without_matrices(const Problem& problem, const Space& space) {
  return automatic_matrix_free(problem, Field(space, problem.components()), Constraints(problem, space), {}) != nullptr;
}

}  // namespace lobatto::detail
