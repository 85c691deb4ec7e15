#pragma once

#include <functional>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/estimate.hpp>
#include <lobatto/physics/functional.hpp>

namespace lobatto {

/// An AdaptOptions::estimator that adapts for one output by solving the dual problem. Each step's estimate is then the
/// error of that output, and the tolerance applies to its relative size.
std::function<Estimate(const Problem&, const Field&)> goal_estimator(const Functional& goal,
                                                                     const SolveOptions& options = {});

/// The same for several outputs. The tolerance applies to each, and a step's estimate is that of the worst one.
std::function<Estimate(const Problem&, const Field&)> goal_estimator(const std::vector<Functional>& goals,
                                                                     const SolveOptions& options = {});

}  // namespace lobatto
