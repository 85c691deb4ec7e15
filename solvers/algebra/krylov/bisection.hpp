#pragma once

#include <span>
#include <vector>

#include <lobatto/assembly/numbering.hpp>

namespace lobatto::detail {

/// For each local entity, the first in a numbering that has the same rows: itself, unless it is a periodic copy.
std::vector<Index> first_copies(const Numbering& numbering);

/// Cuts sets of owned cells in two, so that few rows of a numbering lie on both sides.
class Bisection {
 public:
  explicit Bisection(const Numbering& numbering);

  struct Cut {
    std::size_t before = 0;  ///< The cells on the first side.
    double rows = 0;         ///< Those on both sides.
  };
  /// Sorts the cells along the axis across which a plane cuts them best.
  Cut best_plane(std::span<Index> cells);
  /// Starts from there. Sorts one side of the cells before the other, and returns how many it has.
  std::size_t halve(std::span<Index> cells);
  /// The entities of a cell that have rows.
  std::span<const Index> entities(Index cell) const {
    return std::span(entities_).subspan(first_[cell], first_[cell + 1] - first_[cell]);
  }

 private:
  /// Puts all the cells on side 1.
  void gather(std::span<const Index> cells);
  /// The rows that would leave the cut if a cell changed sides.
  int gain(Index cell) const;
  void move(Index cell);
  /// The rows in the cut, and more if the sides are uneven.
  double cost() const;
  /// Moves cells across while that lowers the cost, through a few worse states if need be. False if none does.
  bool improve(std::span<const Index> cells);

  const Numbering& numbering_;
  std::vector<Index> first_, entities_;
  // By cell.
  std::vector<Point> centres_;
  std::vector<double> weights_;
  std::vector<int> sides_;  ///< -1 outside the set.
  std::vector<int> gains_;

  std::vector<std::array<int, 2>> holders_;  ///< By entity, its cells on each side.
  std::array<double, 2> sizes_{};
  int cut_ = 0;
};

}  // namespace lobatto::detail
