#include <lobatto/io/formats/gmsh_links.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <numbers>
#include <set>
#include <span>

#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>

namespace lobatto::detail {
namespace {

using Nodes = std::vector<Index>;

Nodes sorted(Nodes nodes) {
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

double distance(const Matrix3& a, const Matrix3& b) {
  return norm(a[0] - b[0]) + norm(a[1] - b[1]) + norm(a[2] - b[2]);
}

/// The angle and the axis of a rotation.
MeshData::Link link_of(const Matrix3& turn) {
  const Point sine = Point{turn[2][1] - turn[1][2], turn[0][2] - turn[2][0], turn[1][0] - turn[0][1]} / 2;
  const double cosine = (trace(turn) - 1) / 2;
  if (distance(turn, identity) < 1e-9) return {};
  // Near a half turn the sine is too small to give the axis.
  const Matrix3 square = 0.5 * (turn + transpose(turn)) - cosine * identity;
  Point axis = cosine > 0 ? sine : std::ranges::max(square.entries, {}, [](const Point& row) { return norm(row); });
  axis = axis / norm(axis);
  return {.angle = std::atan2(dot(sine, axis), cosine) * 180 / std::numbers::pi, .axis = axis};
}

class Linker {
 public:
  Linker(const std::vector<GmshLink>& links, MeshData& mesh) : mesh_(mesh), dimension_(dimension_of(mesh)) {
    Bounds box;
    for (const Point& x : mesh.points) box.include(x);
    tolerance_ = 1e-6 * box.diagonal();
    std::vector<bool> is_linked(mesh.points.size());
    for (const GmshLink& link : links)
      for (const auto& [copy, source] : link.points) is_linked[copy] = is_linked[source] = true;
    for (const MeshData::Piece& piece : mesh.pieces)
      if (dimension_of(piece.shape) == dimension_) note_facets(piece, is_linked);
    std::erase_if(facets_, [](const auto& entry) { return entry.second.cells.size() != 1; });
  }

  /// False if the link is no period.
  bool add(const GmshLink& link) {
    std::vector<std::array<Facet*, 2>> pairs;  // The source, then the copy.
    for (auto& [nodes, facet] : facets_) {
      if (!std::ranges::all_of(nodes, [&](Index node) { return link.points.contains(node); })) continue;
      Nodes sources(nodes.size());
      std::ranges::transform(nodes, sources.begin(), [&](Index node) { return link.points.at(node); });
      const auto source = facets_.find(sorted(sources));
      if (source == facets_.end() || source->second.is_taken || facet.is_taken) return false;
      pairs.push_back({&source->second, &facet});
    }
    if (pairs.empty()) return false;
    // Old files give the map from the copy to the source.
    for (const Matrix3& turn : {link.turn, transpose(link.turn)}) {
      const Point shift = pairs[0][1]->centre - turn * pairs[0][0]->centre;
      const auto fits = [&](const auto& point) {
        return norm(turn * mesh_.points[point.second] + shift - mesh_.points[point.first]) <= tolerance_;
      };
      const auto face_each_other = [&](const auto& pair) { return dot(turn * pair[0]->normal, pair[1]->normal) < 0; };
      if (!is_rotation(turn) || !std::ranges::all_of(link.points, fits) || !std::ranges::all_of(pairs, face_each_other))
        continue;
      const std::array<int, 2> groups = groups_for(turn, shift);
      for (const auto& pair : pairs) {
        for (const int k : {0, 1}) {
          pair[k]->is_taken = true;
          mesh_.pieces.push_back({pair[k]->shape, pair[k]->nodes, {groups[k]}});
        }
      }
      return true;
    }
    return false;
  }

 private:
  struct Facet {
    Shape shape = Shape::point;
    Nodes nodes;
    Point centre, normal;   ///< The normal points out of the cell, and has any length.
    std::set<Nodes> cells;  ///< Version 2 lists a cell once for each of its groups.
    bool is_taken = false;
  };

  Point mean(std::span<const Index> nodes) const {
    Point sum;
    for (const Index node : nodes) sum += mesh_.points[node];
    return sum / static_cast<double>(nodes.size());
  }

  void note_facets(const MeshData::Piece& cell, const std::vector<bool>& is_linked) {
    const ReferenceCell& reference = reference_cell(cell.shape);
    for (int f = reference.first_facet(); f < reference.interior(); ++f) {
      const std::vector<int>& corners = reference.entities[f].vertices;
      if (!std::ranges::all_of(corners, [&](int v) { return is_linked[cell.nodes[v]]; })) continue;
      Nodes nodes(corners.size());
      std::ranges::transform(corners, nodes.begin(), [&](int v) { return cell.nodes[v]; });
      if (std::ssize(sorted(nodes)) < dimension_) continue;  // It has collapsed.
      const auto from_first = [&](int v) { return mesh_.points[nodes[v]] - mesh_.points[nodes[0]]; };
      const Point normal = dimension_ == 1 ? identity[0]
                           : dimension_ == 2
                               ? cross(from_first(1), identity[2])
                               : cross(from_first(2), mesh_.points[nodes.back()] - mesh_.points[nodes[1]]);
      const Point outward = mean(nodes) - mean(std::span(cell.nodes).first(reference.vertex_count()));
      Facet& facet = facets_[sorted(nodes)];
      facet = {reference.entities[f].shape, nodes, mean(nodes), dot(normal, outward) * normal, facet.cells};
      facet.cells.insert(sorted(cell.nodes));
    }
  }

  bool is_rotation(const Matrix3& turn) const {
    return distance(turn * transpose(turn), identity) < 1e-9 && determinant(turn) > 0 &&
           (dimension_ == 3 || norm(turn[2] - identity[2]) < 1e-9) &&
           (dimension_ > 1 || distance(turn, identity) < 1e-9);
  }

  /// The groups of the sources and of the copies. All links of one motion, or of its inverse, make one period.
  std::array<int, 2> groups_for(const Matrix3& turn, const Point& shift) {
    for (std::size_t i = 0; i < motions_.size(); ++i) {
      const auto& [known, its_shift] = motions_[i];
      const MeshData::Link& link = mesh_.links[i];
      if (distance(turn, known) < 1e-9 && norm(shift - its_shift) <= tolerance_) return {link.like, link.on};
      if (distance(transpose(turn), known) < 1e-9 && norm(known * shift + its_shift) <= tolerance_)
        return {link.on, link.like};
    }
    motions_.emplace_back(turn, shift);
    MeshData::Link& link = mesh_.links.emplace_back(link_of(turn));
    if (dimension_ < 3) link.axis = {0, 0, std::copysign(1.0, link.axis[2])};
    link.on = static_cast<int>(mesh_.groups.size());
    link.like = link.on + 1;
    for (const char* side : {"on", "like"})
      mesh_.groups.push_back({fmt::format("period {} {}", motions_.size(), side), 0, dimension_ - 1});
    return {link.like, link.on};
  }

  MeshData& mesh_;
  int dimension_;
  double tolerance_ = 0;
  std::map<Nodes, Facet> facets_;  ///< Those on the boundary whose vertices are all in links, by their sorted vertices.
  std::vector<std::pair<Matrix3, Point>> motions_;  ///< Of each link of the mesh.
};

}  // namespace

void add_links(const std::vector<GmshLink>& links, MeshData& mesh) {
  const int dimension = dimension_of(mesh);
  if (links.empty() || dimension == 0) return;
  Linker linker(links, mesh);
  std::vector<std::string> left;
  for (const GmshLink& link : links)
    if (link.dimension == dimension - 1 && !linker.add(link))
      left.push_back(fmt::format("{} to {}", link.copy, link.source));
  constexpr std::array kinds{"points", "curves", "surfaces"};
  if (!left.empty())
    mesh.warnings.push_back(fmt::format(
        "the periodic links of the {} {} are not honoured, since they do not shift or turn one side of the body onto "
        "an opposite one",
        kinds[dimension - 1], fmt::join(left, ", ")));
  else if (mesh.links.empty())
    mesh.warnings.push_back(
        fmt::format("the periodic links are not honoured, since none is between {}", kinds[dimension - 1]));
}

}  // namespace lobatto::detail
