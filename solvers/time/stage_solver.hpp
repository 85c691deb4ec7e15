#pragma once

#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/time/evolution.hpp>

namespace lobatto::detail {

/// What the solves of one step in time have taken.
struct Effort {
  int iterations = 0;
  Seconds seconds;
  std::string solver;
  double round_off = 0;  ///< As in Solution.
};

/// Solves the implicit equations of a scheme in one space. With the tangents K of the problem and M of the mass, each
/// has the matrix K + shift M. That is kept for as long as the shift stays and the iteration converges fast, and so for
/// good if neither tangent changes. Every call is collective.
class StageSolver {
 public:
  /// `tolerance` is that of the steps, or 0. The effort must outlive this.
  StageSolver(Evolution evolution, const Space& space, SolveOptions options, double tolerance, Effort& effort);

  /// Changes u by some d, and the rate by shift d, until m'(u)[rate] + F(time, u) = 0 and u has the prescribed values.
  /// With `once` it takes a single Newton step. Throws a NumericalError if it fails.
  void solve(double time, double shift, Field& u, Field& rate, bool once = false);
  /// Goes on with the last solve, until what it leaves in the rate is at most `drift` times the solution.
  void polish(double time, Field& u, Field& rate, double drift);
  /// (K + shift M)^-1 shift M e, for the matrix of the last solve.
  Field damped(const Field& u, const Field& e);
  /// Has the next solve form its matrix anew, unless that cannot have changed.
  void refresh();

  /// Gives u the prescribed values of a time.
  void impose(double time, Field& u);
  /// Where the equation leaves a constant free, as in a pressure, chooses it as solve() does.
  void fix_constants(double time, Field& u, const Field& rate);

  /// The equation at a time. It lasts until another time is asked for.
  const Evolution& at(double time);
  GlobalId dofs() const { return dofs_; }

 private:
  /// m'(u)[rate], and with `whole` plus F(u). It sets `fingerprint_`.
  std::vector<double> integrate(const Field& u, const Field& rate, bool whole);
  void add_patch(int entity, bool whole);
  void factorise(double shift, const Field& u);
  Field respond(std::span<const double> load);

  Evolution evolution_;
  SolveOptions options_;
  double accuracy_;              ///< Of an iteration, relative to what its stage changes.
  std::optional<double> drift_;  ///< While it polishes.
  Effort& effort_;
  bool is_linear_, terms_vary_, values_vary_;

  std::optional<double> time_;
  Evolution now_;
  std::optional<CellTerms> terms_, mass_terms_;
  std::optional<Constraints> prescribed_;
  GlobalId dofs_ = 0;

  std::optional<Constraints> held_;  ///< With pins for the free constants.
  bool has_pins_ = false;
  std::optional<LinearSystem> system_;
  double shift_ = 0;
  std::uint64_t fingerprint_ = 0, factorised_ = 0;  ///< Of this rank's tangents, if they are linear and may vary.

  CellValues values_;
  std::vector<Index> cells_;
  std::vector<double> cell_u_, cell_rate_, cell_result_;
  Dense u_jets_, rate_jets_, sum_;
};

}  // namespace lobatto::detail
