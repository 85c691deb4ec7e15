#pragma once

#include <memory>
#include <optional>

#include <lobatto/algebra/motions/floating.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/estimate/entity_blocks.hpp>

namespace lobatto::detail {

/// Two more degrees on every entity, since one would miss errors of the other parity. A face or cell gets at least its
/// first inner mode, and a large cell enough of them for each parity along each axis. Collective.
Space richer_space(const Space& space);

/// A problem's tangent in some space, from which any load's response is found to a few digits. Every call is
/// collective. Arrays are laid out as those of LinearSystem.
class ResidualProblem {
 public:
  /// `precision` tightens the tolerance of iterations, for a solution with a weak component. About so many `loads` will
  /// come.
  ResidualProblem(Problem problem, Field guess, double precision = 1, int loads = 1);
  /// With a tolerance of its own.
  ResidualProblem(Problem problem, Field guess, const SolveOptions& options, int loads);
  ResidualProblem(const ResidualProblem&) = delete;
  ResidualProblem& operator=(const ResidualProblem&) = delete;
  ~ResidualProblem();

  /// The guess, with the prescribed values of its space.
  const Field& state() const { return state_; }
  /// Minus the weak form at the state.
  std::vector<double> load() const;
  bool has_matrices() const { return system_->condensed() != nullptr; }
  /// Whether it serves the dual problem too.
  bool is_symmetric() const;

  /// Adds the response to a load to a field. Throws a NumericalError if the tangent is singular.
  void respond(std::span<const double> load, Field& field);
  /// The solution of another problem with the same tangent, from a guess with its prescribed values.
  Field improved(const Problem& problem, Field guess);
  /// As respond(), by a few Krylov steps over the local problems of the entities. That finds nearly all of the response
  /// to a residual, unless the body has soft modes that span many cells, as when it is thin or nearly incompressible.
  /// It needs the matrices.
  void respond_locally(std::span<const double> load, Field& field);
  /// Whether that has taken so many steps that further loads are better solved for.
  bool is_slow_locally() const { return is_slow_locally_; }
  /// Frees the factorisation or the preconditioner, which the next response makes again.
  void release_solver() { system_->release_solver(); }
  /// The relative error that round-off left in the last respond().
  double round_off() const { return system_->round_off(); }

  /// For each unknown of an owned entity, the energy that it adds in a field to that of the entity's unknowns before
  /// it. It needs the matrices.
  std::vector<double> energies(const Field& field);

 private:
  const EntityBlocks& blocks();
  std::vector<double> solve_skeleton(std::span<const double> load);
  void add(std::span<const double> response, Field& field) const;

  Problem problem_;
  Field state_;
  Constraints constraints_;
  std::optional<MotionFilter> filter_;
  std::unique_ptr<LinearSystem> system_;
  bool is_slow_locally_ = false;
  std::optional<EntityBlocks> blocks_;
};

/// The load that cancels a residual.
std::vector<double> opposite(std::vector<double> residual);

}  // namespace lobatto::detail
