#pragma once

#include <span>
#include <vector>

#include <lobatto/space/space.hpp>

namespace lobatto {

/// A field's value and gradient at points: entry [point * components + component].
struct FieldSamples {
  std::vector<double> values;
  std::vector<Point> gradients;
};

/// A function with one or more components, each in the same space.
class Field {
 public:
  /// The zero field.
  explicit Field(Space space, int components = 1);

  const Space& space() const { return space_; }
  const Mesh& mesh() const { return space_.mesh(); }
  int components() const { return components_; }

  /// Entry [mode * components + component]. Those of ghost modes equal their owners'.
  std::span<const double> coefficients() const { return coefficients_; }
  /// After changing entries, call update_ghosts(), unless the ghosts were changed alike.
  std::span<double> coefficients() { return coefficients_; }
  /// Collective.
  void update_ghosts();

  /// At points of the reference cell of an owned or ghost cell. Not collective.
  void sample(Index cell, std::span<const Point> reference, FieldSamples& result) const;
  /// At a point in space, averaged over the cells that meet there. Throws if it lies outside the mesh. Collective.
  FieldSamples sample(const Point& x) const;
  /// One component of the value at a point. Collective.
  double operator()(const Point& x, int component = 0) const { return sample(x).values.at(component); }

 private:
  Space space_;
  int components_;
  std::vector<double> coefficients_;
};

}  // namespace lobatto
