#pragma once

#include "case/case.hpp"

namespace lobatto::driver {

/// The solutions of a transient run for ParaView: a frame for some of its steps in the folder `series`, and their list
/// in solution.pvd. Every call is collective.
class Series {
 public:
  /// Keeps the frames of the steps that the run continues, and removes any others.
  Series(std::filesystem::path folder, const Case& model, const std::vector<Step>& steps);

  /// Writes the frame of the last step if it is due, and before the first that of the initial values.
  void add(const Result& result);
  void write_list() const;

 private:
  std::filesystem::path folder_;
  const Case& model_;
  const Transient& time_;
  std::vector<std::pair<std::size_t, double>> frames_;  ///< The number of the step, and its time.
};

}  // namespace lobatto::driver
