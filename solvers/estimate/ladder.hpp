#pragma once

#include <memory>

#include <lobatto/estimate/norm.hpp>
#include <lobatto/estimate/residual_problem.hpp>

namespace lobatto::detail {

/// The rung below a solution. The duals of its goals can share it, since their rests count only where it has some.
struct LowerRung {
  std::vector<bool> cells;  ///< The owned ones that are lower.
  std::unique_ptr<ResidualProblem> system;
};

/// Solutions in nested spaces, two degrees apart, and from them the error that the highest still has.
///
/// What a rung gains in a cell is the energy of its change there. At a singularity or in a layer that is too thin for
/// the cell, the squared error at the degree p is about C p^-b. The last two gains give the rate b, and so the rest.
/// Where the solution is smooth b is large and the rest is nothing. Every call is collective.
class Ladder {
 public:
  /// From a solution and the `better` one of the richer space, which `gains` on it. It solves once, two degrees below
  /// the solution. That takes the system of `lower` if it has one, and else leaves its own there.
  Ladder(const Problem& problem, const ErrorNorm& norm, const Field& solution, Field better, std::vector<double> gains,
         LowerRung& lower);

  /// Adds rungs in the cells where the rest is large or uncertain, as far as that is affordable. With `margin`, the
  /// error is well below its tolerance, and only cheap rungs are added unless the body is thin.
  void climb(bool margin);

  const Field& top() const { return top_; }
  /// For each owned cell, the squared error of top().
  const std::vector<double>& rests() const { return rests_; }

 private:
  std::vector<bool> cells_to_raise(double slower_than) const;
  /// False if nothing was raised.
  bool add_rung(const std::vector<bool>& raised, double most_work);
  /// Fits the rates and rests of the marked cells to their last two gains.
  void extrapolate(const std::vector<double>& before, const std::vector<bool>& marked, bool is_above);

  const Problem& problem_;
  const ErrorNorm& norm_;
  Field top_;
  double found_ = 0;  ///< The gains above the solution, summed over rungs, cells and ranks.
  // By owned cell.
  std::vector<double> degrees_;  ///< The effective one of the rung below its last.
  std::vector<double> gains_, rates_, rests_;
};

/// Whether a true solve in a space costs little more than local Krylov steps do. A run that does it only once has more
/// `patience`.
bool is_cheap_to_solve(const Layout& layout, GlobalId patience = 1);

}  // namespace lobatto::detail
