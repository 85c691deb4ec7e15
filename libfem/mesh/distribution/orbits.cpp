#include <lobatto/mesh/distribution/orbits.hpp>

#include <fmt/format.h>

#include <numeric>
#include <set>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Calls visit(cell, facet, side) for each facet on a periodic side.
template <class Visit>
void for_each_periodic_facet(const MeshFrame& frame, std::span<const CellRecord> cells, Visit visit) {
  for (const CellRecord& cell : cells) {
    const ReferenceCell& reference = reference_cell(cell.shape);
    for (int facet = reference.first_facet(); !cell.images.empty() && facet < reference.interior(); ++facet)
      if (const int side = frame.side(cell.labels[facet]); side >= 0) visit(cell, reference.entities[facet], side);
  }
}

[[noreturn]] void report_mismatch() {
  throw NumericalError(
      "the periodic sides of the mesh no longer match; this is a fault in Lobatto, so please report it, with the case");
}

GlobalId image_of(const CellRecord& cell, int vertex, int side) {
  for (const VertexImage& image : cell.images)
    if (image.side == side && image.vertex == cell.vertices[vertex]) return image.image;
  report_mismatch();
}

}  // namespace

template <class Id>
Orbits::Name Orbits::name_of(int count, Id id) {
  Name name{-1, -1, -1, -1};
  for (int v = 0; v < count; ++v) name[v] = id(v);
  std::ranges::sort(name, {}, [](GlobalId entry) { return static_cast<std::uint64_t>(entry); });
  return name;
}

int Orbits::keeper(const Name& name) const {
  return static_cast<int>(std::accumulate(name.begin(), name.end(), GlobalId{0}, derived_id) % rank_count(comm_));
}

Orbits::Orbits(const MeshFrame& frame, std::span<const CellRecord> owned) : frame_(frame), comm_(*frame.comm) {
  struct Link {
    Name from, to;
    std::int64_t side;
    Point near;
  };
  Messages outgoing;
  collectively(comm_, [&] {
    for_each_periodic_facet(frame, owned, [&](const CellRecord& cell, const ReferenceEntity& facet, int side) {
      for (const int entity : facet.closure) {
        const std::vector<int>& corners = reference_cell(cell.shape).entities[entity].vertices;
        const auto count = static_cast<int>(corners.size());
        const Link link{name_of(count, [&](int v) { return cell.vertices[corners[v]]; }),
                        name_of(count, [&](int v) { return image_of(cell, corners[v], side); }), side,
                        vertex_position(cell, corners[0])};
        outgoing[keeper(link.from)].write(link);
      }
    });
  });
  Messages incoming = exchange(comm_, std::move(outgoing));
  collectively(comm_, [&] {
    for (auto& [sender, message] : incoming) {
      while (!message.done()) {
        const auto link = message.read<Link>();
        Entry& entry = entries_[link.from];
        entry.member = {link.from, entry.member.sides | std::uint64_t{1} << link.side, {}, {0}};
        if (entry.images.try_emplace(static_cast<int>(link.side), link.to).first->second != link.to)
          throw InputError(
              fmt::format("a periodic side of {} is whole at {}, where the other is slit, as when a crack "
                          "ends on it; choose a period that has the tip of the crack inside",
                          frame.source, to_string(link.near, frame.dimension)));
      }
    }
  });

  // The least name of an orbit is its original, and spreads by one side in each round.
  std::vector<Name> all;
  all.reserve(entries_.size());
  for (const auto& [name, entry] : entries_) all.push_back(name);
  for (std::vector<Name> changed = all; any(comm_, !changed.empty());) {
    std::set<Name> reached;
    step(changed, [&](const Name& name, const Name& original, Path path) {
      Member& member = entries_[name].member;
      if (std::tie(original, path) >= std::tie(member.original, member.paths[0])) return;
      member.original = original;
      member.paths[0] = path;
      reached.insert(name);
    });
    changed.assign(reached.begin(), reached.end());
  }
  step(all, [&](const Name& name, const Name&, Path path) {
    std::vector<Path>& paths = entries_[name].member.paths;
    if (path != paths[0]) paths.insert(std::ranges::upper_bound(paths, path), path);
  });
}

void Orbits::step(const std::vector<Name>& from, const std::function<void(const Name&, const Name&, Path)>& arrive) {
  struct Step {
    Name to, original;
    Path path;
  };
  Messages outgoing;
  for (const Name& name : from) {
    const auto& [member, images] = entries_.at(name);
    for (const auto& [side, image] : images)
      outgoing[keeper(image)].write(Step{image, member.original, member.paths[0] << 8 | (side + 1)});
  }
  Messages incoming = exchange(comm_, std::move(outgoing));
  collectively(comm_, [&] {
    for (auto& [sender, message] : incoming) {
      while (!message.done()) {
        const auto [to, original, path] = message.read<Step>();
        if (!entries_.contains(to)) report_mismatch();
        if (path >> 56 != 0)
          throw InputError(fmt::format("the periods of {} join too many points in a chain", frame_.source));
        arrive(to, original, path);
      }
    }
  });
}

std::vector<Orbits::Member> Orbits::find(const std::vector<Name>& names) const {
  Messages questions, answers;
  for (const Name& name : names) questions[keeper(name)].write(name);
  for (auto& [sender, message] : exchange(comm_, std::move(questions))) {
    for (Message& answer = answers[sender]; !message.done();) {
      const auto found = entries_.find(message.read<Name>());
      answer.write(found != entries_.end());
      if (found == entries_.end()) continue;
      const Member& member = found->second.member;
      answer.write(member.original);
      answer.write(member.sides);
      answer.write(member.home);
      answer.write_list(member.paths);
    }
  }
  answers = exchange(comm_, std::move(answers));
  std::vector<Member> members(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) {
    Message& answer = answers[keeper(names[i])];
    if (!answer.read<bool>()) {
      members[i].original = names[i];
      continue;
    }
    members[i] = {answer.read<Name>(), answer.read<std::uint64_t>(), answer.read<Halo::Ghost>()};
    answer.read_list(members[i].paths);
  }
  return members;
}

// Vertices go by their originals. Where a period is one cell wide, an edge joins two copies of one vertex, and their
// sides decide: crossing a period changes the same two bits in both.
std::vector<GlobalId> Orbits::order(const IdNumbering& vertices, std::span<const CellRecord> owned) const {
  IdNumbering known = vertices;
  for (const CellRecord& cell : owned)
    for (const VertexImage& image : cell.images) known.insert(image.image);
  std::vector<Name> names;
  for (const GlobalId id : known.ids()) names.push_back({id, -1, -1, -1});
  const std::vector<Member> members = find(names);
  std::vector<Index> sorted(names.size());
  std::iota(sorted.begin(), sorted.end(), 0);
  std::ranges::sort(sorted, {},
                    [&](Index v) { return std::tuple(members[v].original[0], members[v].sides, names[v][0]); });
  std::vector<GlobalId> places(names.size());
  for (GlobalId place = 0; const Index v : sorted) places[v] = place++;

  const auto precedes = [&](GlobalId a, GlobalId b) { return places[known.find(a)] < places[known.find(b)]; };
  collectively(comm_, [&] {
    for_each_periodic_facet(frame_, owned, [&](const CellRecord& cell, const ReferenceEntity& facet, int side) {
      for (const int a : facet.vertices)
        for (const int b : facet.vertices)
          if (precedes(cell.vertices[a], cell.vertices[b]) !=
              precedes(image_of(cell, a, side), image_of(cell, b, side)))
            throw InputError(
                fmt::format("{} is too coarse for its periods near {}, where they join two corners of one "
                            "facet; refine it first",
                            frame_.source, to_string(vertex_position(cell, a), frame_.dimension)));
    });
  });
  places.resize(vertices.size());
  return places;
}

void Orbits::join(MeshStore& store) {
  // Only an entity whose vertices are all in orbits can be in one.
  std::vector<Index> entities;
  std::vector<Name> names, originals;
  std::vector<Halo::Ghost> homes;
  Messages owners;
  const auto look_up = [&](Index begin, Index end) {
    std::vector<Index> candidates;
    names.clear();
    for (Index e = begin; e < end; ++e) {
      const auto vertices = store.entity_vertices[e];
      if (begin > 0 && !std::ranges::all_of(vertices, [&](Index v) { return store.paths.contains(v); })) continue;
      candidates.push_back(e);
      names.push_back(name_of(static_cast<int>(vertices.size()), [&](int v) { return store.vertex_ids[vertices[v]]; }));
    }
    for (std::size_t i = 0; Member & member : find(names)) {
      const Index e = candidates[i];
      const bool is_first = member.original == names[i++];
      if (member.sides == 0) continue;
      store.paths[e] = std::move(member.paths);
      if (!is_first) {
        entities.push_back(e);
        originals.push_back(member.original);
      } else if (store.owned[e]) {
        owners[keeper(member.original)].write(member.original);
        owners[keeper(member.original)].write(e);
      }
    }
  };
  look_up(0, store.first[1]);
  look_up(store.first[1], store.first[frame_.dimension]);
  for (auto& [sender, message] : exchange(comm_, std::move(owners))) {
    while (!message.done()) {
      Member& member = entries_.at(message.read<Name>()).member;
      member.home = {0, sender, message.read<Index>()};
    }
  }

  store.originals = store.owned;
  for (std::size_t i = 0; const Member& original : find(originals)) {
    homes.push_back({entities[i], original.home.owner, original.home.remote});
    store.originals[entities[i++]] = false;
  }
  for (const Halo::Ghost& ghost : store.halo.ghosts())
    if (!std::ranges::binary_search(entities, ghost.local)) homes.push_back(ghost);
  std::ranges::sort(homes, {}, &Halo::Ghost::local);
  store.joined_halo = Halo(comm_, store.first.back(), std::move(homes));

  store.cell_counts.assign(store.first.back(), 0);
  for (Index cell = 0; cell < store.owned_cell_count; ++cell)
    for (const Index entity : store.cell_entities[cell]) ++store.cell_counts[entity];
  store.joined_halo.combine(std::span(store.cell_counts), MPI_SUM);
}

}  // namespace lobatto::detail
