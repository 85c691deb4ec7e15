#pragma once

#include "case/formulas.hpp"
#include "case/memory.hpp"
#include "support/console.hpp"

namespace lobatto::driver {

/// The [[singularity]] entries, and the crack tips that none of them names. Collective.
std::vector<Singularity> read_singularities(const Value& settings, const Formulas& formulas, const Mesh& mesh);

/// The space of [space], on the mesh after `refine`, with triangles round the singularities if it needs them.
/// Collective.
Space read_space(const Value& settings, const Formulas& formulas, Mesh mesh,
                 const std::vector<Singularity>& singularities, int degree_limit, const Memory& memory,
                 Console& console);

}  // namespace lobatto::driver
