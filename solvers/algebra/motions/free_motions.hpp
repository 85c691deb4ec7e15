#pragma once

#include <string>
#include <vector>

#include <lobatto/algebra/motions/piece_map.hpp>
#include <lobatto/assembly/problem.hpp>
#include <lobatto/core/blas.hpp>

namespace lobatto::detail {

/// An affine field on one piece of a mesh, with values of order one there.
struct PieceMotion {
  std::string name;
  Point centre;
  std::vector<double> jets;  ///< At the centre.

  double value(const Point& x, int component) const {
    const double* entries = &jets[jet * component];
    return entries[0] + dot(Point{entries[1], entries[2], entries[3]}, x - centre);
  }
  /// Entry j of the jets at x.
  double entry(const Point& x, int j) const { return j % jet == 0 ? value(x, j / jet) : jets[j]; }
};

/// The combinations of a problem's motions that neither its supports nor its terms resist.
struct FreeMotions {
  /// Collective. If the supports hold the body, only they are looked at.
  FreeMotions(const Problem& problem, const Field& state) : FreeMotions(problem, state, PieceMap(state.mesh())) {}
  /// The same as if these pieces were apart.
  FreeMotions(const Problem& problem, const Field& state, PieceMap parts);

  /// The greatest number on one piece.
  int count() const;
  /// Motion k of every piece, in a space. It is zero on the pieces that have fewer. Collective.
  Field field(const Space& space, int k) const;

  PieceMap pieces;
  int components;
  std::vector<std::vector<PieceMotion>> of_piece;
  /// The tangent is not symmetric, so that solvable loads need not be those that do no work on these motions.
  bool skew = false;
};

/// The projection P that takes the free motions out of a field, so that the rest is orthogonal to them in L2. Every
/// call is collective.
class MotionFilter {
 public:
  MotionFilter(const FreeMotions& free, const Space& space);

  /// u = P u.
  void remove(Field& u) const;
  /// l = P^T l, for a load that is split among the ranks: it becomes balanced.
  void balance(std::span<double> load) const;

 private:
  using Arrays = std::vector<std::vector<double>>;
  /// Column i has, for each array, its product with x on piece i, summed over the ranks.
  Dense products(const Arrays& arrays, std::span<const double> x) const;
  void subtract(const Arrays& measures, Op op, const Arrays& parts, std::span<double> x) const;

  MPI_Comm comm_;
  std::vector<int> piece_of_;    ///< By unknown.
  Arrays motions_;               ///< The coefficients of each motion m.
  Arrays moments_;               ///< This rank's part of the integral of m . v, for each mode v.
  std::vector<Dense> inverses_;  ///< By piece: of the matrix moments . motions.
};

}  // namespace lobatto::detail
