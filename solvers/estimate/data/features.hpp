#pragma once

#include <optional>
#include <vector>

#include <lobatto/estimate/data/box_values.hpp>

namespace lobatto::detail {

/// A coefficient that may have features, with what its samples have shown of its size.
class Datum {
 public:
  explicit Datum(const Coefficient& coefficient);

  /// False for a number or a polynomial.
  bool varies() const { return is_opaque_ || encloser_; }
  /// Whether it is no formula, so that only samples tell anything of it.
  bool is_opaque() const { return is_opaque_; }

  void sample(const Sites& sites, std::span<const double> weights);
  /// Joins the samples of all ranks. Collective.
  void combine(MPI_Comm comm);

  /// Looks for what matters to a solution of that relative accuracy, on a patch of that measure.
  std::optional<Watch> watch(double accuracy, double measure) const;
  /// The same for a prescribed value, in which a feature matters by its height alone.
  std::optional<Watch> watch_value(double accuracy) const;

  /// Adds the gradient of each function across whose zeros it jumps within an extent.
  void add_jumps(const std::array<Point, 2>& extent, std::vector<const std::array<Formula, 3>*>& gradients) const;

 private:
  struct Switch {
    Encloser level;
    std::array<Formula, 3> gradient;
  };

  Coefficient coefficient_;
  bool is_opaque_;
  std::optional<Encloser> encloser_;
  std::vector<Switch> switches_;
  double integral_ = 0, measure_ = 0, least_, greatest_;
};

}  // namespace lobatto::detail
