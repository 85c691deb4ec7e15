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

/// A function with one or more components. Unless the space has lower or discontinuous fields, all have its modes:
///
///     u_c(x) = sum over modes i of coefficients()[i * components() + c] phi_i(x).
///
/// In a hierarchical family only the coefficients of vertices are values of u.
class Field {
 public:
  /// The zero field. It is made of the space's SpaceOptions::fields if it has as many components as they do.
  explicit Field(Space space, int components = 1);

  const Space& space() const { return layout_.space(); }
  const Mesh& mesh() const { return space().mesh(); }
  int components() const { return layout_.components(); }

  /// Entry [mode * components + component], or in any space index(). Those of ghost modes equal their owners'.
  std::span<const double> coefficients() const { return coefficients_; }
  /// After changing entries, call update_ghosts(), unless the ghosts were changed alike.
  std::span<double> coefficients() { return coefficients_; }
  /// Collective.
  void update_ghosts();
  /// The number of modes that a component has on a local entity. Those of a discontinuous one all belong to cells.
  int modes(Index entity, int component) const { return layout_.modes(entity, component); }
  /// The place in coefficients() of the component's mode k on that entity.
  Index index(Index entity, int component, int k = 0) const { return layout_.unknown(entity, component, k); }

  /// At points of the reference cell of an owned or ghost cell. Not collective.
  void sample(Index cell, std::span<const Point> reference, FieldSamples& result) const;
  /// At a point in space, averaged over the cells that meet there. Throws if it lies outside the mesh. Collective.
  ///
  /// Inside a coefficient or a form it is not collective: it reads this rank's cells alone, and throws if the point is
  /// in none of them. Passing the field as a Coefficient is faster, and follows the mesh between ranks.
  FieldSamples sample(const Point& x) const;
  /// The same at many points, which may be other ones on each rank, or none. Collective.
  FieldSamples sample_points(const std::vector<Point>& points) const;
  /// One component of the value at a point. Collective.
  double operator()(const Point& x, int component = 0) const { return sample(x).values.at(component); }

  // The rest is for the library's own use.
  const detail::Layout& layout() const { return layout_; }

 private:
  detail::Layout layout_;
  std::vector<double> coefficients_;
};

/// The field that is constant in each cell, from the entries [owned cell * components + component]. As a Coefficient it
/// is data by cell that follows the mesh: the parts of a cell take its value. Collective.
Field cell_field(const Mesh& mesh, std::span<const double> values, int components = 1);

}  // namespace lobatto
