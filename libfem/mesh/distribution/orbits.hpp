#pragma once

#include <lobatto/mesh/topology/topology.hpp>

namespace lobatto::detail {

/// Finds the copies of the entities on periodic sides, from the images that the cells' records give to their vertices.
/// An entity and all its copies are an orbit. Each entity is looked after by the rank that its name picks, so no rank
/// hears of more than its share. Every call is collective.
class Orbits {
 public:
  Orbits(const MeshFrame& frame, std::span<const CellRecord> owned);

  /// For each local vertex, its place in the order of vertex_order().
  std::vector<GlobalId> order(const IdNumbering& vertices, std::span<const CellRecord> owned) const;
  /// Fills in what concerns entities and their copies in a store that has all else.
  void join(MeshStore& store);

 private:
  using Name = std::array<GlobalId, 4>;  ///< The ids of an entity's vertices in rising order, then -1.

  struct Member {
    Name original{};
    std::uint64_t sides = 0;  ///< A bit for each that it lies on. None if it is in no orbit.
    Halo::Ghost home{};       ///< Its owner, and its number there.
    std::vector<Path> paths;
  };
  struct Entry {
    Member member;
    std::map<int, Name> images;  ///< By side.
  };

  template <class Id>
  static Name name_of(int count, Id id);
  int keeper(const Name& name) const;
  /// Sends the original and the path of some entries on to their images.
  void step(const std::vector<Name>& from, const std::function<void(const Name&, const Name& original, Path)>& arrive);
  std::vector<Member> find(const std::vector<Name>& names) const;

  const MeshFrame& frame_;
  MPI_Comm comm_;
  std::map<Name, Entry> entries_;
};

}  // namespace lobatto::detail
