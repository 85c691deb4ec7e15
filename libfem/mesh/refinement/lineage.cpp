#include <lobatto/mesh/refinement/lineage.hpp>

#include <algorithm>
#include <bit>

namespace lobatto::detail {
namespace {

/// The words of a lineage. The id and the support of each of the part's vertices follow, and then the parent's lineage.
enum Word : std::uint8_t { parent_id, part_count, graded, parent_shape, parent_newest, first_vertex };

/// Whether a vertex of a part lies on an edge of the parent, but not in its middle.
bool is_off_centre(const Polytope& parent, const Node& node) {
  const int entity = carrier(parent.shape, node.support);
  return parent.reference().entities[entity].dimension == 1 && node.key != parent.entity(entity).centre().key;
}

}  // namespace

std::optional<Birth> birth_of(const Leaf& leaf) {
  if (std::ssize(leaf.lineage) < first_vertex + 2 * leaf.polytope.reference().vertex_count()) return std::nullopt;
  return Birth{leaf.lineage[parent_id], static_cast<int>(leaf.lineage[part_count]), leaf.lineage[graded] != 0};
}

std::vector<std::int64_t> lineage_of(const Leaf& parent, const Polytopes& parts, std::size_t number) {
  const bool is_graded = std::ranges::any_of(parts, [&](const Polytope& part) {
    return std::ranges::any_of(part.vertices(), [&](const Node& node) { return is_off_centre(parent.polytope, node); });
  });
  std::vector<std::int64_t> words{parent.id, std::ssize(parts), is_graded ? 1 : 0,
                                  static_cast<std::int64_t>(parent.polytope.shape),
                                  parent.newest ? id_of(*parent.newest) : -1};
  for (const Node& node : parts[number].vertices()) words.insert(words.end(), {id_of(node.key), node.support});
  if (number == 0) words.insert(words.end(), parent.lineage.begin(), parent.lineage.end());
  return words;
}

Leaf reunited(std::span<const Leaf* const> parts) {
  const std::vector<std::int64_t>& first = parts[0]->lineage;
  Leaf parent{.id = first[parent_id], .root = parts[0]->root};
  parent.polytope.shape = static_cast<Shape>(first[parent_shape]);
  if (first[parent_newest] >= 0) parent.newest = key_of(first[parent_newest]);
  for (const Leaf* part : parts) {
    const auto own = std::span(part->lineage).subspan(first_vertex, 2 * part->polytope.vertices().size());
    adopt(*part, own, parent);
    if (own.end() != std::span(part->lineage).end()) parent.lineage.assign(own.end(), std::span(part->lineage).end());
  }
  return parent;
}

}  // namespace lobatto::detail
