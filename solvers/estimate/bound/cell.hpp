#pragma once

#include <map>

#include <lobatto/estimate/bound/fluxes.hpp>
#include <lobatto/estimate/bound/residual.hpp>

namespace lobatto::detail {

/// A cell as the patches see it. The flux in question is the equilibrated one plus K grad u, whose size is the bound.
struct CondensedCell {
  /// Take the facet moments of a flux, and then a weight for each vertex. This quadratic form in them is the least
  /// complementary energy of a flux with those moments that carries the weighted parts of the residual.
  Dense energy;
  /// For each vertex, the facet moments of its part of K grad u, less those of the given flux.
  Dense outflow;
};

/// Eliminates all that lies inside cells.
class Condenser {
 public:
  CondensedCell condense(Shape shape, const CellResidual& residual);

 private:
  struct Tables {
    Dense basis;  ///< The bubbles, then the liftings of the facet moments.
    int bubbles = 0;
    std::vector<Dense> products;  ///< For each pair of axes i >= j, the lower triangle that metric[i][j] multiplies.
    std::vector<Dense> traces;    ///< By vertex.
  };

  const Tables& tables(Shape shape, int degree);
  void lift_data(Shape shape, const CellResidual& residual, Dense& outflow);

  std::map<int, Tables> tables_;
  Dense lifted_, weighted_, matrix_, high_;
};

}  // namespace lobatto::detail
