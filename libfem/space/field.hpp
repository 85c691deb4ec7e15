#pragma once

#include <span>
#include <vector>

#include <lobatto/space/layout.hpp>

namespace lobatto {

/// A field's value and its gradient by x, y and z at points: entry [point * components + component].
struct FieldSamples {
  std::vector<double> values;
  std::vector<Point> gradients;
};

/// A function with one or more components, each in the same space:
///
///     u_c(x) = sum over modes i of coefficients()[i * components() + c] phi_i(x).
///
/// In a hierarchical family only the coefficients of vertices are values of u.
class Field {
 public:
  /// The zero field.
  explicit Field(Space space, int components = 1);

  const Space& space() const { return layout_.space(); }
  const Mesh& mesh() const { return space().mesh(); }
  int components() const { return layout_.components(); }

  /// Entry [mode * components + component]. Those of ghost modes equal their owners'.
  std::span<const double> coefficients() const { return coefficients_; }
  /// After changing entries, call update_ghosts(), unless the ghosts were changed alike.
  std::span<double> coefficients() { return coefficients_; }
  /// Collective.
  void update_ghosts();

  /// At points of the reference cell of an owned or ghost cell. Not collective.
  void sample(Index cell, std::span<const Point> reference, FieldSamples& result) const;
  /// At a point in space, averaged over the cells that meet there. Throws if it lies outside the mesh. Collective.
  ///
  /// Inside a coefficient or a form it is not collective: it reads this rank's cells alone, and throws if the point is
  /// in none of them. Passing the field as a Coefficient is faster, and follows the mesh between ranks.
  FieldSamples sample(const Point& x) const;
  /// One component of the value at a point. Collective.
  double operator()(const Point& x, int component = 0) const { return sample(x).values.at(component); }

  // The rest is for the library's own use.
  const detail::Layout& layout() const { return layout_; }

 private:
  detail::Layout layout_;
  std::vector<double> coefficients_;
};

}  // namespace lobatto
