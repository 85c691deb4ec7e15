#pragma once

#include <vector>

#include <lobatto/element/mode_sets.hpp>
#include <lobatto/estimate/raises.hpp>

namespace lobatto::detail {

/// How an entity may choose among its modes.
struct SelectionRules {
  enum class Sets { isotropic, boxes, any };  ///< One degree; one for each direction; or a cap on their sum too.
  Sets sets = Sets::any;
  int max_degree = 10;
  /// The share of the price that a mode of the solution must earn to stay. With 0, all stay.
  double keeping = 0;
  /// By so many degrees an entity may go beyond the richer space, if the decay of its modes says that this pays.
  int reach = 0;
};

/// The modes that pay at a price, which is a squared error for each mode. It serves p and hp, for raising degrees and
/// for lowering them. The errors are in the units of Estimate::cells.
class Selection {
 public:
  /// Where `can_cut` holds for a local entity, its error counts as removable even above the highest degree. It may be
  /// empty. Collective.
  Selection(const Space& space, const Estimate& estimate, const SelectionRules& rules, std::vector<bool> can_cut = {});

  /// The squared error that can be removed, and that which the highest degree locks in.
  double open() const { return open_; }
  double locked() const { return locked_; }

  /// The squared error that the choice at a price leaves of open(), with what its losses add. If it is `uncut`, that
  /// includes what only a cut can remove. Collective.
  double rest(double price, bool uncut = false) const;
  /// About the highest price that leaves no more than this. Collective.
  double price_for(double rest) const;

  /// For each local entity, the set that pays best.
  std::vector<ModeSet> sets(double price) const;
  /// For each local entity, the part of gain() that it removes at a price. See rest().
  std::vector<double> taken(double price, bool uncut = false) const;
  /// What all new modes of an entity would remove.
  double gain(Index entity) const { return gains_[entity]; }

  /// The modes of an entity in the richer space, and what each is worth.
  std::span<const RicherMode> modes(Index entity) const;
  std::span<const double> values(Index entity) const;

 private:
  /// A set, and for Sets::isotropic the highest level.
  struct Bounds;

  Bounds best(Index entity, double price, int max_degree) const;
  int cap_of(Index entity) const;
  ModeSet extended(Index entity, const ModeSet& set, double price) const;

  Space space_, richer_;
  SelectionRules rules_;
  std::vector<bool> can_cut_;
  std::vector<RicherMode> modes_;  ///< By mode of the richer space, as are the values.
  std::vector<double> values_;
  std::vector<double> gains_;
  double open_ = 0, locked_ = 0;
};

}  // namespace lobatto::detail
