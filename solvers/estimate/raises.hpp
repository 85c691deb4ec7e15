#pragma once

#include <lobatto/estimate/estimate.hpp>

namespace lobatto::detail {

/// A mode of the richer space, beside the space of the solution.
struct RicherMode {
  ModeSet degrees;  ///< The least set that holds it.
  int level = 0;    ///< The least degree that holds it, if that is one for all directions.
  bool is_new = false;
};

/// The modes of an entity in `richer`.
void richer_modes(const Space& space, const Space& richer, Index entity, std::vector<RicherMode>& modes);

/// The best way to raise each local entity of `space`, from Estimate::energies. Where a cell's `error` is above what
/// the richer space has `seen`, its entities share the excess. Collective.
std::vector<Estimate::Raise> best_raises(const Space& space, const Layout& richer, std::span<const double> energies,
                                         std::span<const double> seen, std::span<const double> errors);

/// Adds `factor` times the parts of one estimate, by cell, entity and mode, to those of another. Its doubt goes with
/// them.
void add_parts(const Estimate& part, double factor, Estimate& sum);

}  // namespace lobatto::detail
