#pragma once

#include <lobatto/estimate/data/boxes.hpp>
#include <lobatto/space/coefficient.hpp>

namespace lobatto::detail {

/// Whether a field is a polynomial in the coordinates of a cell's boxes, as BoxValues needs.
bool is_polynomial_on(const Space& space, Index cell);

/// A field and the geometry at the Gauss points of one box of a patch at a time. The first axis runs fastest.
class BoxValues {
 public:
  /// With `points` along each axis.
  BoxValues(const Patch& patch, const Field& field, int points);

  void place(const PatchBox& box);

  int points() const { return line_->size(); }
  int point_count() const { return static_cast<int>(weights_.size()); }
  Sites sites() const { return {patch_.mesh, patch_.cell, reference_, mapped_.positions, normals_}; }
  /// For integrals in space.
  std::span<const double> weights() const { return weights_; }
  /// As in CellValues.
  const Dense& jets() const { return jets_; }
  const Matrix3& inverse_jacobian(int point) const { return inverses_[point]; }
  /// The gradient, along the patch, of a coordinate that runs from 0 to 1 across the box.
  const Point& gradient(int point, int axis) const { return gradients_[point][axis]; }
  /// The Gauss rule on (0, 1) along each axis.
  const Quadrature& line() const { return *line_; }

  /// Interpolates values, with a column for each point, from the Gauss points of a box to those of a box inside it.
  Dense interpolate(const Dense& values, const PatchBox& from, const PatchBox& to) const;

 private:
  void map(const PatchBox& box, const Quadrature& line);
  Dense interpolate(Dense values, const Quadrature& given, const PatchBox& from, const PatchBox& to) const;

  Patch patch_;
  const Quadrature *line_, *field_line_;
  Dense field_;  ///< Its values and its gradients in the reference cell, at the points of `field_line_` on the patch.

  std::vector<Point> reference_, normals_;
  std::vector<Matrix3> slopes_, inverses_, gradients_;
  MappedPoints mapped_;
  std::vector<double> weights_;
  Dense jets_;
};

}  // namespace lobatto::detail
