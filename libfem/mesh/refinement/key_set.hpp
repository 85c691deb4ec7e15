#pragma once

#include <set>
#include <unordered_set>

#include <lobatto/mesh/mesh.hpp>
#include <lobatto/mesh/refinement/mirror.hpp>
#include <lobatto/mesh/refinement/polytope.hpp>

namespace lobatto::detail {

/// A growing set of vertices, of which each rank knows at least those on its own cells. It holds the periodic images of
/// its members too, as far as the mirror knows them.
class KeySet {
 public:
  /// The mirror must outlive this.
  explicit KeySet(const Mirror& mirror);

  bool contains(Key key) const { return keys_.contains(key); }
  bool empty() const { return keys_.empty(); }
  /// `shared` says that the vertex may lie on a cell of another rank.
  void insert(Key key, bool shared);
  /// Passes shared keys on to the neighbouring ranks, and across periodic sides. Whether the set has grown anywhere
  /// since the last call. Collective.
  bool synchronise();

 private:
  void send(const std::vector<Key>& keys, const std::set<int>& ranks, bool shared);
  /// Whether any rank had a key whose image was still to be sent.
  bool reflect();

  const Mirror* mirror_;
  MPI_Comm comm_;
  std::set<int> neighbours_;
  std::unordered_set<Key> keys_;
  std::unordered_set<Key> sent_;
  std::vector<Key> outgoing_;
  std::vector<bool> reflected_;  ///< For each of the mirror's pairs.
  bool grown_ = false;
};

}  // namespace lobatto::detail
