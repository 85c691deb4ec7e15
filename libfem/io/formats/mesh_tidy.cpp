#include <algorithm>
#include <set>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>

namespace lobatto::detail {
namespace {

using Piece = MeshData::Piece;

/// MSH 2 lists an element once for each of its groups.
void merge_repeated_pieces(std::vector<Piece>& pieces) {
  std::vector<std::pair<std::uint64_t, Index>> hashes;
  hashes.reserve(pieces.size());
  for (const Piece& piece : pieces) {
    std::uint64_t hash = 0;
    for (const Index node : piece.nodes) {
      const std::uint64_t mixed = (node + 1ULL) * 0x9E3779B97F4A7C15;
      hash += mixed * (mixed >> 29);
    }
    hashes.emplace_back(hash, hashes.size());
  }
  std::sort(hashes.begin(), hashes.end());
  for (std::size_t first = 0, i = 1; i < hashes.size(); ++i) {
    if (hashes[i].first != hashes[first].first) first = i;
    Piece& copy = pieces[hashes[i].second];
    for (std::size_t j = first; j < i && !copy.nodes.empty(); ++j) {
      Piece& original = pieces[hashes[j].second];
      if (original.shape != copy.shape ||
          !std::is_permutation(copy.nodes.begin(), copy.nodes.end(), original.nodes.begin(), original.nodes.end())) {
        continue;
      }
      original.groups.insert(original.groups.end(), copy.groups.begin(), copy.groups.end());
      copy.nodes.clear();
    }
  }
  std::erase_if(pieces, [](const Piece& piece) { return piece.nodes.empty(); });
  for (Piece& piece : pieces) {
    std::sort(piece.groups.begin(), piece.groups.end());
    piece.groups.erase(std::unique(piece.groups.begin(), piece.groups.end()), piece.groups.end());
  }
}

void drop_unused(MeshData& mesh, int dimension) {
  std::vector<Index> position(mesh.points.size(), -1);
  for (const Piece& piece : mesh.pieces) {
    if (dimension_of(piece.shape) < dimension) continue;
    for (const Index node : piece.nodes) position[node] = 0;
  }
  Index count = 0;
  for (std::size_t node = 0; node < position.size(); ++node) {
    if (position[node] < 0) continue;
    mesh.points[count] = mesh.points[node];
    position[node] = count++;
  }
  mesh.points.resize(count);

  std::set<int> groups_with_strays;
  for (Piece& piece : mesh.pieces) {
    const int piece_dimension = dimension_of(piece.shape);
    if (piece_dimension < dimension) {
      piece.nodes.resize(reference_cell(piece.shape).vertex_count());
      piece.order = 1;
    }
    for (Index& node : piece.nodes) node = position[node];
    if (piece_dimension == dimension) continue;
    const bool is_stray = std::count(piece.nodes.begin(), piece.nodes.end(), -1) > 0;
    if (is_stray) groups_with_strays.insert(piece.groups.begin(), piece.groups.end());
    if (is_stray || piece.groups.empty()) piece.nodes.clear();
  }
  std::erase_if(mesh.pieces, [](const Piece& piece) { return piece.nodes.empty(); });

  std::string names;
  for (const int g : groups_with_strays) {
    const Group& group = mesh.groups[g];
    names += names.empty() ? "" : ", ";
    names += group.name.empty() ? std::to_string(group.number) : shown(group.name);
  }
  if (!names.empty()) mesh.warnings.push_back("elements that lie on no cell are left out of these groups: " + names);
}

/// The tolerance allows for coordinates that were once stored in single precision.
void flatten(MeshData& mesh, int dimension) {
  Bounds box;
  for (const Point& x : mesh.points) {
    if (!(norm(x) <= 1e50)) {
      throw InputError(mesh.source + " has a node at " + to_string(x) + "; coordinates must be numbers below 1e50");
    }
    box.include(x);
  }
  for (int axis = dimension; axis < 3; ++axis) {
    if (box.upper[axis] - box.lower[axis] > 1e-7 * box.diagonal()) continue;
    for (Point& x : mesh.points) x[axis] = 0;
  }
}

}  // namespace

void tidy_mesh(MeshData& mesh) {
  const int dimension = dimension_of(mesh);
  if (dimension == 0) throw InputError(mesh.source + " holds no cells; was it saved before it was meshed?");
  drop_unused(mesh, dimension);
  merge_repeated_pieces(mesh.pieces);
  flatten(mesh, dimension);
  for (Group& group : mesh.groups) group.name = to_utf8(group.name);
}

}  // namespace lobatto::detail
