#pragma once

#include <lobatto/element/orthonormal.hpp>

namespace lobatto::detail {

/// The vector polynomials of one degree on a simplex, which are Brezzi, Douglas and Marini's fluxes.
///
/// A flux is stored as coefficients of the orthonormal polynomials, entry [polynomial * dimension + axis], so one of a
/// lower degree is a prefix. In a cell it is Piola's image J frame() c / |cell|, which keeps its moments: the integrals
/// of its divergence against the cell's orthonormal polynomials, and of its outward component against each facet's.
class FluxSpace {
 public:
  /// It lives as long as the program.
  static const FluxSpace& of(Shape shape, int degree);
  FluxSpace(Shape shape, int degree);

  /// Axes in which the reference cell is regular, so that a short vector of coefficients is a small flux in any cell of
  /// a good shape.
  static Matrix3 frame(int dimension);

  int size() const { return lifting_.rows(); }
  int facet_modes() const { return facet_modes_; }
  int facet_moments() const { return (reference_cell(shape_).dimension + 1) * facet_modes_; }

  /// From a flux to the moments of its divergence.
  ConstDenseView divergence() const { return moments_.block(facet_moments(), 0, cell_modes_, size()); }
  /// From moments on the facets to the shortest flux that has them, with a constant divergence.
  ConstDenseView facet_lifting() const { return lifting_.block(0, 0, size(), facet_moments()); }
  /// From moments of a divergence to the shortest flux that has all but the mean, and that crosses no facet.
  ConstDenseView cell_lifting() const { return lifting_.block(0, facet_moments(), size(), cell_modes_); }

  /// An orthonormal basis of the fluxes all of whose moments vanish. It is made at each call.
  Dense bubbles() const;
  /// From a flux to the facet moments of its product with a vertex's barycentric coordinate, or with 1 if the vertex is
  /// -1. It is made at each call.
  Dense trace(int vertex) const;

 private:
  Dense make_divergence() const;

  Shape shape_;
  int degree_, facet_modes_, cell_modes_;
  Dense moments_;  ///< Those on the facets, then those of the divergence.
  Dense lifting_;
};

/// The vertex of a simplex that a facet lacks.
int opposite_vertex(const ReferenceCell& cell, int facet);

}  // namespace lobatto::detail
