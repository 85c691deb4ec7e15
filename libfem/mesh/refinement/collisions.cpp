#include <lobatto/mesh/refinement/collisions.hpp>

#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/mesh/topology/ids.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Below this chance of a collision nobody looks for one, and the Euler characteristic is left to show it.
constexpr double negligible_chance = 1e-7;
/// The draws that are made while collisions are seen or likely, and after other failures, which may have that cause.
constexpr int most_draws = 100, most_blind_draws = 3;

struct Collision : NumericalError {
  Collision() : NumericalError("the mesh has so many vertices that two of them keep drawing the same 63-bit id") {}
};

int keeper(MPI_Comm comm, Key key) { return static_cast<int>(key % rank_count(comm)); }

GlobalId euler_characteristic(const Mesh& mesh) {
  GlobalId count = 0;
  for (int d = 0; d <= mesh.dimension(); ++d)
    for (Index e = mesh.first_entity(d); e < mesh.first_entity(d + 1); ++e)
      if (mesh.owns(e)) count += d % 2 == 0 ? 1 : -1;
  return sum(mesh.comm(), count);
}

/// Whether the cells of all ranks put one id in two places.
bool has_collision(const Mesh& coarse, const std::vector<CellRecord>& records) {
  const MPI_Comm comm = coarse.comm();
  const auto cells = static_cast<double>(sum(comm, static_cast<GlobalId>(records.size())));
  if (cells * cells < 2 * negligible_chance * static_cast<double>(key_count())) return false;
  struct Vertex {
    GlobalId id;
    Point position;
  };
  bool found = false;
  IdNumbering ids;
  std::vector<Vertex> vertices;
  const auto note = [&](const Vertex& vertex) {
    if (const Index first = ids.insert(vertex.id); first == std::ssize(vertices))
      vertices.push_back(vertex);
    else if (norm(vertices[first].position - vertex.position) >
             1e-6 * coarse.diameter() + 1e-12 * norm(vertex.position))
      found = true;
  };
  for (const CellRecord& cell : records)
    for (int v = 0; v < reference_cell(cell.shape).vertex_count(); ++v)
      note({cell.vertices[v], vertex_position(cell, v)});
  if (rank_count(comm) == 1) return found;
  Messages outgoing;
  for (const Vertex& vertex : std::exchange(vertices, {})) outgoing[keeper(comm, vertex.id)].write(vertex);
  ids = {};
  for (auto& [sender, message] : exchange(comm, std::move(outgoing)))
    while (!message.done()) note(message.read<Vertex>());
  return any(comm, found);
}

/// New keys for the vertices of a mesh. Each is drawn at random, unless it hangs on an edge or face of a cell that
/// transition cells replace: it must then stay the mean of that entity's keys. Every call is collective.
class Draw {
 public:
  Draw(const Mesh& mesh, int number) : comm_(mesh.comm()), number_(number) {
    for (auto& [sender, message] : exchange(comm_, hanging_vertices(mesh))) {
      while (!message.done()) {
        const auto mean = message.read<Mean>();
        means_.try_emplace(mean.key, mean);
      }
    }
    // A vertex may hang on one that hangs itself, and each round settles one more of such a chain.
    std::vector<Key> sources;
    for (const auto& [key, mean] : means_)
      std::copy_n(mean.of.begin(), reference_cell(mean.shape).vertex_count(), std::back_inserter(sources));
    bool changed = true;
    for (int round = 0; round < 1000 && any(comm_, std::exchange(changed, false)); ++round) {
      const std::vector<Key> drawn = (*this)(sources);
      auto next = drawn.begin();
      for (auto& [key, mean] : means_) {
        Polytope entity(mean.shape, {});
        for (int v = 0; v < entity.reference().vertex_count(); ++v) entity.nodes[v].key = *next++;
        changed = std::exchange(mean.drawn, entity.centre().key) != entity.centre().key || changed;
      }
    }
  }

  std::vector<Key> operator()(const std::vector<Key>& keys) const {
    Messages questions, answers;
    for (const Key key : keys) questions[keeper(comm_, key)].write(key);
    for (auto& [sender, message] : exchange(comm_, std::move(questions))) {
      while (!message.done()) {
        const auto key = message.read<Key>();
        const auto mean = means_.find(key);
        answers[sender].write<Key>(mean != means_.end() ? mean->second.drawn
                                                        : derived_id(id_of(key), number_) % key_count());
      }
    }
    answers = exchange(comm_, std::move(answers));
    std::vector<Key> drawn(keys.size());
    std::ranges::transform(keys, drawn.begin(), [&](Key key) { return answers[keeper(comm_, key)].read<Key>(); });
    return drawn;
  }

 private:
  struct Mean {
    Key key = 0, drawn = 0;
    Shape shape = Shape::line;
    std::array<Key, 4> of{};
  };

  /// What hangs on a periodic side does so on the opposite one too.
  Messages hanging_vertices(const Mesh& mesh) const {
    Mirror mirror(mesh);
    Messages outgoing;
    for (const std::vector<Index>& family : families_of(mesh)) {
      if (family.size() == 1) continue;
      const Polytope parent = parent_of(mesh, family).polytope;
      std::set<Key> corners;
      for (const Index cell : family)
        for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell)))
          corners.insert(key_of(mesh.vertex_id(vertex)));
      for (int e = parent.reference().first[1]; e < parent.reference().interior(); ++e) {
        const Polytope entity = parent.entity(e);
        Mean mean{entity.centre().key, 0, entity.shape};
        if (!corners.contains(mean.key)) continue;
        std::ranges::transform(entity.vertices(), mean.of.begin(), &Node::key);
        outgoing[keeper(comm_, mean.key)].write(mean);
        for (int side = 0; side < 2 * std::ssize(periods_of(mesh)); ++side) {
          Mean there = mean;
          const auto reflect = [&](Key& key) {
            const std::optional<Key> image = mirror.image(side, key);
            key = image.value_or(key);
            return image.has_value();
          };
          if (reflect(there.key) && std::all_of(there.of.begin(), there.of.begin() + entity.vertices().size(), reflect))
            outgoing[keeper(comm_, there.key)].write(there);
        }
      }
    }
    return outgoing;
  }

  MPI_Comm comm_;
  int number_;
  std::map<Key, Mean> means_;  ///< Of the keys that this rank looks after.
};

/// The same local entities in the same order, which is all that refinement needs of their orientation.
Mesh redrawn(const Mesh& mesh, int number) {
  const auto store = std::make_shared<MeshStore>(mesh.store());
  store->history = {};
  for (Index cell = 0; cell < mesh.cell_count(); ++cell)
    store->history.append(without_lineage(mesh.store().history[cell]));
  std::vector<GlobalId*> ids;
  for (GlobalId& id : store->vertex_ids) ids.push_back(&id);
  for (VertexImage& image : store->images.values) ids.insert(ids.end(), {&image.vertex, &image.image});
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Index first = store->history.first[cell], end = store->history.first[cell + 1];
    for (Index i = end - first == 1 ? first : first + 1; i < end; i += 2) ids.push_back(&store->history.values[i]);
  }
  std::vector<Key> keys(ids.size());
  std::ranges::transform(ids, keys.begin(), [](const GlobalId* id) { return key_of(*id); });
  for (auto id = ids.begin(); const Key key : Draw(mesh, number)(keys)) **id++ = id_of(key);
  return Mesh(store);
}

}  // namespace

Mesh refined_mesh(const Mirror& mirror, std::vector<CellRecord> records) {
  const Mesh& coarse = mirror.mesh();
  if (has_collision(coarse, records)) throw Collision();
  if (is_periodic(coarse)) {
    collectively(coarse.comm(), [&] {
      for (CellRecord& record : records) mirror.complete(record);
    });
  }
  Mesh fine = mesh_from_records(coarse, std::move(records));
  if (euler_characteristic(fine) != euler_characteristic(coarse))
    throw NumericalError(
        "refinement left cells that do not fit together; this is a fault in Lobatto, so please report it, with the "
        "case");
  return fine;
}

void until_ids_differ(const Mesh& mesh, const std::function<void(const Mesh&)>& refine) {
  // The centre of an entity that is not cut can collide too, and the cuts that follow from that can fail in any way.
  const double centres = 30 * static_cast<double>(mesh.global_cell_count());
  const bool is_likely = centres * centres > static_cast<double>(key_count());
  for (int number = 0, blind = 0;; ++number) {
    try {
      return refine(number == 0 ? mesh : redrawn(mesh, number));
    } catch (const Collision&) {
      if (number >= most_draws) throw;
    } catch (const NumericalError&) {
      if (++blind > (is_likely ? most_draws : most_blind_draws)) throw;
    }
  }
}

}  // namespace lobatto::detail
