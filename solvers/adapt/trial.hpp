#pragma once

#include <lobatto/adapt/enrich.hpp>

namespace lobatto::detail {

/// A solve and what is known of its error, before the run has taken it for its next step.
struct Trial {
  Field solution;
  Problem problem;
  Step step;
  std::optional<Estimate> estimate;
  double round_off = 0;  ///< As in Solution.
};

/// What a solve alone tells of its step. Collective.
Step describe(const Solution& solution);

/// Makes the trials of one run. Every call is collective.
class Trials {
 public:
  /// The options and the run's steps must outlive this.
  Trials(const AdaptOptions& options, const std::vector<Step>& steps) : options_(options), steps_(steps) {}

  /// In the space of the guess, once that is balanced among the ranks. A `draft` gets only a first reading of its
  /// error.
  Trial in_space(Problem problem, Field guess, bool draft = false);
  /// In the part of that space which a draft shows to pay, as by trim().
  Trial after_draft(Problem problem, Field guess, const AdaptOptions& options, double price);

  /// The solution in the next space, or zero if its solve would not gain from that.
  Field guess_for(const Problem& problem, const Enrichment& next, const Field& solution) const;
  /// A tolerance of 0 asks for no more than a first reading.
  Estimate estimate_of(const Problem& problem, const Field& u, double tolerance) const;
  /// The free unknowns of a space if they exceed max_dofs, and else 0.
  GlobalId excess(const Space& space, const Problem& problem) const;

  /// The time of choosing spaces, drafts and balancing since it was last cleared.
  double& adapt_seconds() { return adapt_seconds_; }

 private:
  Estimate callers_estimate(const Problem& problem, const Field& u) const;
  Solution solve_from(const Problem& problem, const Field& guess) const;

  const AdaptOptions& options_;
  const std::vector<Step>& steps_;
  double adapt_seconds_ = 0;
};

/// Calls back into the caller's code. If that throws on some ranks they keep their exception, and the others get its
/// text.
void call_back(MPI_Comm comm, const std::function<void()>& work);

}  // namespace lobatto::detail
