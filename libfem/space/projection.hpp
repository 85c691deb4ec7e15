#pragma once

#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {

/// Fits the modes of one entity at a time to a function, given those of the entities that bound it.
class EntityProjection {
 public:
  explicit EntityProjection(Field& field) : field_(field), values_(field.space()) {}

  /// Sets `count` components of the field from `first` on, by least squares on an entity of a cell. `sampler` gives
  /// those components only, and sees the normals of the cell's facet `facet` unless that is negative.
  void fit(Index cell, int entity, int facet, int first, int count, const Sampler& sampler);

 private:
  /// The same for those that are discontinuous, inside the cell that has been entered. It keeps their integrals.
  void fit_discontinuous(int first, int count, const Sampler& sampler);

  Field& field_;
  CellValues values_;
  std::vector<double> samples_;
  ElementBasis trace_;
  Dense misfit_;
};

/// Copies the coefficients of the modes that an entity has in both fields. See places_in().
void copy_modes(const Field& from, Index entity, Field& to, Index its_entity);

/// Interpolates a function on those entities whose coefficients are not `done`. Collective.
void complete(Field& field, std::vector<bool> done, const Sampler& sampler);

}  // namespace lobatto::detail
