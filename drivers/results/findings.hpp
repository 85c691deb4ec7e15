#pragma once

#include "case/case.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

/// Judges the last step of a record, whose solution is that of `result`: it sets the singularities and the largest
/// stress, and completes the findings, which hold the outputs' values and the goals' errors. Collective.
void assess(const Case& model, const Result& result, Record& record);

/// Sets the eigenvalues, and in elasticity the frequencies and the number of rigid modes. Collective.
void note_modes(const Case& model, const Modes& modes, Record& record);

/// Follows the steps of a run for signs that what it adapts for has no limit.
class LimitWatch {
 public:
  LimitWatch(const Case& model, Console& console) : model_(model), console_(console) {}

  /// Warns once if the energy is infinite. Says why the tolerance cannot be met, when that is certain enough to stop or
  /// the step claims to have met it. Collective.
  std::string after_step(const Result& result);

 private:
  std::string infinite_energy(const Result& result);

  const Case& model_;
  Console& console_;
  std::string infinity_;  ///< What makes the energy infinite.
  int steps_ = 0;
  /// For each goal, how far the correction has moved it, in the latest steps in which it seemed singular.
  std::map<std::string, std::vector<double>> changes_;
};

}  // namespace lobatto::driver
