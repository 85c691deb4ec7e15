#pragma once

#include <set>
#include <unordered_map>

#include <lobatto/mesh/refinement/leaf.hpp>

namespace lobatto::detail {

/// The images on the opposite side of the points on a rank's periodic facets, while its cells are cut. A new vertex is
/// a combination of old ones, and its image is the same combination of their images. It is empty for other meshes.
class Mirror {
 public:
  /// Collective.
  explicit Mirror(const Mesh& mesh);

  const Mesh& mesh() const { return mesh_; }
  /// The ranks that hold the opposite facets, which may include this one.
  const std::set<int>& partners() const { return partners_; }
  /// Each known key with an image, in the order in which they became known.
  const std::vector<std::pair<Key, Key>>& pairs() const { return pairs_; }
  /// Across one side, if it is known.
  std::optional<Key> image(int side, Key key) const;

  /// Learns of the centres of the edges and faces on a leaf's periodic facets, and of the edges' names.
  void add(const Leaf& leaf);
  /// Learns of the further vertices that a cut puts on those facets. The leaf must have been added.
  void follow(const Leaf& leaf, const Polytopes& parts);
  /// Gives a cell of the refined mesh the images of its vertices.
  void complete(CellRecord& record) const;

 private:
  void learn(int side, Key key, Key image);
  /// The entity with the keys of its vertices' images.
  Polytope reflected(int side, Polytope entity) const;

  Mesh mesh_;
  std::set<int> partners_;
  std::vector<std::unordered_map<Key, Key>> images_;  ///< By side.
  std::vector<std::pair<Key, Key>> pairs_;
};

}  // namespace lobatto::detail
