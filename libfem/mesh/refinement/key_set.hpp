#pragma once

#include <set>
#include <unordered_set>

#include <lobatto/mesh/mesh.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>

namespace lobatto::detail {

/// A growing set of vertices, of which each rank knows at least those on its own cells.
class KeySet {
 public:
  explicit KeySet(const Mesh& mesh);

  bool contains(Key key) const { return keys_.contains(key); }
  bool empty() const { return keys_.empty(); }
  /// `shared` says that the vertex may lie on a cell of another rank.
  void insert(Key key, bool shared);
  /// Passes shared keys on to the neighbouring ranks. Whether the set has grown anywhere since the last call.
  /// Collective.
  bool synchronise();

 private:
  MPI_Comm comm_;
  std::set<int> neighbours_;
  std::unordered_set<Key> keys_;
  std::unordered_set<Key> sent_;
  std::vector<Key> outgoing_;
  bool grown_ = false;
};

}  // namespace lobatto::detail
