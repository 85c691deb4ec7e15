#include <lobatto/mesh/refinement/mirror.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/refinement/subdivision.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Calls visit(facet, side) for each facet of a cell that lies on a periodic side.
template <class Visit>
void for_each_side(const Mesh& mesh, Shape shape, std::span<const Label> labels, Visit visit) {
  if (!is_periodic(mesh)) return;
  const ReferenceCell& reference = reference_cell(shape);
  for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
    if (const int side = mesh.store().frame.side(labels[facet]); side >= 0) visit(facet, side);
}

[[noreturn]] void report_loss() {
  throw NumericalError(
      "refinement lost the image of a periodic vertex; this is a fault in Lobatto, so please report it, with the case");
}

}  // namespace

Mirror::Mirror(const Mesh& mesh) : mesh_(mesh), images_(2 * periods_of(mesh).size()) {
  if (!is_periodic(mesh)) return;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const auto& [side, vertex, image] : mesh.store().images[cell])
      learn(static_cast<int>(side), key_of(vertex), key_of(image));
  Messages greetings;
  for (const Halo::Ghost& ghost : joined_halo(mesh).ghosts())
    if (side_of(mesh, ghost.local) >= 0 && mesh.owns(ghost.local) && partners_.insert(ghost.owner).second)
      greetings[ghost.owner].write(true);
  for (const auto& [sender, message] : exchange(mesh.comm(), std::move(greetings))) partners_.insert(sender);
}

std::optional<Key> Mirror::image(int side, Key key) const {
  const auto found = images_[side].find(key);
  return found == images_[side].end() ? std::nullopt : std::optional(found->second);
}

void Mirror::learn(int side, Key key, Key image) {
  if (images_[side].try_emplace(key, image).second) pairs_.emplace_back(key, image);
}

Polytope Mirror::reflected(int side, Polytope entity) const {
  for (Node& node : std::span(entity.nodes).first(entity.vertices().size())) {
    const std::optional<Key> known = image(side, node.key);
    if (!known) report_loss();
    node.key = *known;
  }
  return entity;
}

void Mirror::add(const Leaf& leaf) {
  for_each_side(mesh_, leaf.polytope.shape, leaf.labels, [&](int facet, int side) {
    for (const int e : leaf.polytope.reference().entities[facet].closure) {
      const Shape shape = leaf.polytope.reference().entities[e].shape;
      if (shape != Shape::line && shape != Shape::quadrilateral) continue;
      const Polytope here = leaf.polytope.entity(e), there = reflected(side, here);
      learn(side, here.centre().key, there.centre().key);
      if (shape == Shape::line && mesh_.dimension() == 3)
        learn(side, edge_name(here[0].key, here[1].key), edge_name(there[0].key, there[1].key));
    }
  });
}

// Each vertex of a graded cut lies one part in grading_parts of the way between two that came before it.
void Mirror::follow(const Leaf& leaf, const Polytopes& parts) {
  for_each_side(mesh_, leaf.polytope.shape, leaf.labels, [&](int facet, int side) {
    const unsigned support = leaf.polytope.entity(facet).support();
    std::set<Key> wanted;
    for (const Polytope& part : parts)
      for (const Node& node : part.vertices())
        if ((node.support & ~support) == 0) wanted.insert(node.key);
    std::vector<std::array<Node, 2>> known;
    std::erase_if(wanted, [&](Key key) {
      const std::optional<Key> there = image(side, key);
      if (there) known.push_back({Node{key}, Node{*there}});
      return there.has_value();
    });
    const auto try_between = [&](std::size_t i, std::size_t j) {
      const Node here = between(known[i][0], known[j][0], grading_parts);
      if (wanted.erase(here.key) == 0) return;
      known.push_back({here, between(known[i][1], known[j][1], grading_parts)});
      learn(side, here.key, known.back()[1].key);
    };
    for (std::size_t i = 0; i < known.size() && !wanted.empty(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        try_between(i, j);
        try_between(j, i);
      }
    }
  });
}

void Mirror::complete(CellRecord& record) const {
  for_each_side(mesh_, record.shape, record.labels, [&](int facet, int side) {
    for (const int v : reference_cell(record.shape).entities[facet].vertices) {
      const std::optional<Key> there = image(side, key_of(record.vertices[v]));
      if (!there) report_loss();
      record.add_image({side, record.vertices[v], id_of(*there)});
    }
  });
}

}  // namespace lobatto::detail
