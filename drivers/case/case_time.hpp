#pragma once

#include <lobatto/time/evolve.hpp>

#include "case/case_physics.hpp"

namespace lobatto::driver {

/// What [time] makes of a case.
struct Transient {
  Problem problem;  ///< With the time left open.
  Problem mass;
  Coefficient initial;
  TimeOptions options;     ///< But for those in space.
  bool has_times = false;  ///< Whether the series has only the times of the options, and not every step.
};

/// Nothing if the case has no [time].
std::optional<Transient> read_time(const Value& settings, const Formulas& formulas, const Physics& physics,
                                   const Mesh& mesh);

/// The problem with the data of the end of [time], if there is one.
Problem at_end(const Problem& problem, const Value& settings, const Formulas& formulas);

/// [newton], but for its guess.
NewtonOptions read_newton(const Value& settings, const Formulas& formulas);

}  // namespace lobatto::driver
