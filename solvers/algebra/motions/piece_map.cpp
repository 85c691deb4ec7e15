#include <lobatto/algebra/motions/piece_map.hpp>

#include <algorithm>
#include <limits>
#include <utility>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

PieceMap::PieceMap(const Mesh& mesh, int through_dimension)
    : mesh_(mesh), pieces_(connected_pieces(mesh, through_dimension)) {
  std::vector<double> reach(6 * count(), std::numeric_limits<double>::lowest());  // Of x, then of -x.
  for (Index v = 0; v < mesh.first_entity(1); ++v) {
    const Point& x = mesh.position(v);
    int last = -1;
    for (const Index cell : mesh.entity_cells(v)) {
      const int piece = of_cell(cell);
      if (std::exchange(last, piece) == piece) continue;
      for (int k = 0; k < 6; ++k) reach[6 * piece + k] = std::max(reach[6 * piece + k], k < 3 ? x[k] : -x[k - 3]);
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
