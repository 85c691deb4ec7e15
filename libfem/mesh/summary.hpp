#pragma once

#include <vector>

#include <lobatto/mesh/mesh.hpp>

namespace lobatto {

/// The relative error in energy to expect from approximating smooth boundaries and interfaces by polynomial cells. It
/// is judged from the kinks between the curved facets as given, so refinement keeps it. It is zero for straight cells
/// and for exact surfaces. Collective.
double geometry_error(const Mesh& mesh);

struct Pieces {
  int count = 0;
  std::vector<int> of_cell;  ///< For owned and ghost cells; the numbering is the same on any number of ranks.
};

/// The parts into which the mesh falls if cells hold together by shared entities of at least that dimension, and
/// across periodic sides. Collective.
Pieces connected_pieces(const Mesh& mesh, int through_dimension = 0);

}  // namespace lobatto
