#include <lobatto/algebra/motions/piece_map.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

PieceMap::PieceMap(const Mesh& mesh) : mesh_(mesh), pieces_(connected_pieces(mesh)) {
  std::vector<double> reach(6 * count(), std::numeric_limits<double>::lowest());  // Of x, then of -x.
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    const int piece = of_entity(v);
    for (int k = 0; k < 6; ++k) {
      double& farthest = reach[6 * piece + k];
      farthest = std::max(farthest, k < 3 ? mesh.position(v)[k] : -mesh.position(v)[k - 3]);
    }
  }
  all_reduce(mesh.comm(), std::span(reach), MPI_MAX);
  for (std::size_t i = 0; i < reach.size(); i += 6) {
    const Point upper{reach[i], reach[i + 1], reach[i + 2]}, lower{-reach[i + 3], -reach[i + 4], -reach[i + 5]};
    centres_.push_back((upper + lower) / 2);
    sizes_.push_back(norm(upper - lower));
  }
}

}  // namespace lobatto::detail
