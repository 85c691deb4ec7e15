#pragma once

#include <functional>
#include <vector>

#include <lobatto/space/coefficient.hpp>

namespace lobatto {

/// The field that matches the functions at the vertices, and then best on edges, faces and cells in turn. A
/// discontinuous one matches best in each cell. It reproduces every function of the space. Collective.
Field interpolate(const Space& space, const std::vector<Coefficient>& components);

/// The field in another space on the same mesh: exactly, if that space contains it. Between spaces of one hierarchical
/// family, modes are added or dropped. Collective.
Field interpolate(const Space& space, const Field& field);

/// The field in any space on any mesh of the same body: refined, coarsened, distributed otherwise, or unrelated. It is
/// interpolated as above, and so kept exactly if the space contains it. The boundaries may miss each other by a tenth
/// of a cell, and the field is extended that far. Both meshes must have the same ranks. Collective.
Field transfer(const Field& field, const Space& space);

namespace detail {

/// Writes the values of a function at sites: entry [point * components + component].
using Sampler = std::function<void(const Sites&, std::span<double>)>;

/// interpolate() for any function, which is sampled in owned cells only.
Field interpolate(const Space& space, int components, const Sampler& sampler);

}  // namespace detail
}  // namespace lobatto
