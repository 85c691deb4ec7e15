#pragma once

#include <functional>
#include <limits>
#include <memory>

#include <lobatto/estimate/data/data_error.hpp>
#include <lobatto/estimate/estimate.hpp>
#include <lobatto/estimate/ladder.hpp>
#include <lobatto/estimate/residual_problem.hpp>

namespace lobatto::detail {

/// What is known of the error of one solution. It starts with a reading that is good enough to steer by, and looks
/// closer when asked. Every call is collective.
class Analysis {
 public:
  /// `shared` is the residual problem of another analysis with the same tangent and space. This one's prescribed
  /// values must then be zero. Without one, `sharers` counts the analyses that will use its own.
  Analysis(Problem problem, Field solution, const std::shared_ptr<ResidualProblem>& shared = {}, int sharers = 1);
  Analysis(const Analysis&) = delete;
  Analysis& operator=(const Analysis&) = delete;

  /// Solves truly in the richer space, and extrapolates from there.
  void extrapolate(LowerRung& lower);
  /// After extrapolate(): climbs the ladder where that is in doubt, and searches the data for what no space has seen.
  /// That is integrated to the relative error of the solution, or to a smaller `tolerance`.
  /// `margin` is as in Ladder::climb().
  void confirm(double tolerance, bool margin);

  Magnitude error() const;
  /// Whether the error cannot be told from round-off.
  bool is_exact() const;
  /// As in ErrorNorm.
  double size() const { return norm_.size(); }
  double noise() const { return norm_.noise(); }
  /// With all that steers.
  Estimate estimate() const;

  const std::shared_ptr<ResidualProblem>& residual_problem() const { return system_; }
  /// The best solution that was found.
  const Field& best() const { return ladder_ ? ladder_->top() : better_; }
  /// For each owned cell, the squared distance from the solution to best(), and from that to the truth.
  const std::vector<double>& found() const { return found_; }
  const std::vector<double>& rests() const { return rests_; }
  /// Minus the weak form at the solution, in the richer space.
  const std::vector<double>& load() const { return load_; }
  /// As in DataError.
  const std::vector<double>& missed() const { return data_.missed; }

 private:
  void solve();
  /// About the squared error that comes from the quadrature of the solution's own space.
  double from_own_rule() const;
  void blame_features(Estimate& estimate) const;
  void accept(Field better);
  bool is_nil(double error) const;
  /// As in Estimate.
  std::vector<double> mode_energies(const Field& correction, std::span<const double> errors) const;

  Problem problem_;
  Field solution_;
  ErrorNorm norm_;
  std::shared_ptr<ResidualProblem> system_;
  Field start_;  ///< The solution in the richer space, with the prescribed values of that.
  std::vector<double> load_;
  Field better_;
  std::optional<Ladder> ladder_;
  DataError data_;
  double from_missed_ = 0;    ///< The squared error that quadrature causes, if the data has features.
  std::vector<double> seen_;  ///< The part of `found_` in the richer space.
  std::vector<double> found_, rests_;
  std::string doubt_;
  bool is_solved_ = false;
};

/// Looks closer at the analyses as `relative` comes near the tolerance, so that no run stops on a first reading. True
/// if it went all the way. The `weights` are only extrapolated, and never confirmed.
bool look_closer(const std::vector<Analysis*>& analyses, const std::function<double()>& relative, double tolerance,
                 const std::vector<Analysis*>& weights = {});

/// An AdaptOptions::estimator that saves work if it is told the tolerance, as the loop does.
struct Estimator {
  std::function<Estimate(const Problem&, const Field&, double tolerance)> toward;

  Estimate operator()(const Problem& problem, const Field& solution) const {
    return toward(problem, solution, std::numeric_limits<double>::infinity());
  }
};

/// estimate(), which looks only as closely as the tolerance calls for.
Estimate estimate_toward(const Problem& problem, const Field& solution, double tolerance);

}  // namespace lobatto::detail
