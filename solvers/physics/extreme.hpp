#pragma once

#include <optional>

#include <lobatto/physics/quantity.hpp>
#include <lobatto/physics/vicinity.hpp>

namespace lobatto::detail {

/// The greatest or least value of a quantity. Each cell counts by itself: nothing is averaged.
struct Extreme {
  Quantity quantity;
  int sign = 1;  ///< -1 for the least.
  std::optional<Selection> cells;
  std::optional<Selection> below;  ///< Facets, edges and vertices.
  Vicinity avoided;

  struct Peak {
    double value = 0;
    Point at;
    int rank = 0;       ///< That owns the cell.
    Location location;  ///< On that rank.
  };

  // These are collective.

  /// Nothing if all is avoided.
  std::optional<Peak> find(const Problem& problem, const Field& u) const;
  /// The same among those points of the cells' lattices that lie in a vicinity, such as the vertices on some edges.
  std::optional<Peak> find_within(const Vicinity& vicinity, const Problem& problem, const Field& u) const;

  /// How much the quantity differs between two fields on one mesh, at the peak of either. That is at least the change
  /// of the extreme, which can be small by chance when the peak moves along a ridge.
  double change(const Problem& problem, const Field& u, const Field& other) const;

  /// Its derivative is that of the quantity at the place of the peak. As a goal it shares that out among the places
  /// that nearly tie, as all round a bore: refining at one of them would only move the peak to the next.
  Functional functional() const;
};

}  // namespace lobatto::detail
