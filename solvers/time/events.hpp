#pragma once

#include <lobatto/time/evolution.hpp>

namespace lobatto::detail {

/// The times that a step must not pass unseen. They are found in the parts of the data's formulas that depend on the
/// time alone: where such a part jumps or has a kink, and where it turns, since a pulse may lie there.
class Events {
 public:
  /// Collective.
  Events(const Evolution& evolution, const Mesh& mesh, double start, double end);

  /// The jumps and kinks, in order.
  std::vector<double> breaks() const;
  /// The first time within a step at which the data has a pulse that is too short for the step's stages.
  std::optional<double> pulse(double time, double step) const;
  /// Some times, among which the data is likely to be at its largest. None if it never changes.
  std::vector<double> samples() const;

 private:
  struct Turn {
    double time;
    Formula formula;  ///< The whole coefficient.
  };

  void search(const Formula& signal, const Formula& whole, bool is_switch);
  bool is_sharp(const Turn& turn, double width) const;

  double start_, end_;
  bool varies_ = false;
  std::vector<double> breaks_;
  std::vector<Turn> turns_;
  std::vector<Point> probes_;  ///< A lattice round the mesh.
};

}  // namespace lobatto::detail
