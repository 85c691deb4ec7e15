#pragma once

#include <vector>

#include <lobatto/core/formula.hpp>
#include <lobatto/core/formula/program.hpp>

namespace lobatto::detail {

/// What interval arithmetic tells of a formula on a box.
struct Enclosure {
  double lower = 0, upper = 0;  ///< Its values lie between these.
  /// About the greatest height of a peak, front, jump or singularity that a few points across the box could miss.
  double hidden = 0;
  unsigned axes = 0;  ///< Bit k is set if such a feature varies with coordinate k.
};

/// Encloses a formula on boxes. A function counts as hiding all of its range where its argument sweeps more than the
/// points can follow, or crosses a pole, a branch or a switch. Rounding is not directed.
class Encloser {
 public:
  explicit Encloser(const Formula& formula);

  /// For a box that is sampled at so many points along each axis.
  Enclosure operator()(const Point& lower, const Point& upper, const Point& normal, int points) const;

 private:
  std::vector<FormulaNode> nodes_;
  std::vector<unsigned> depends_;  ///< The coordinates of each node, as bits.
};

/// The functions across whose zeros a formula jumps or has a kink.
std::vector<Formula> switches(const Formula& formula);

}  // namespace lobatto::detail
