#include <lobatto/io/formats/size_jumps.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <string>

namespace lobatto::detail {
namespace {

/// Up to this ratio of lengths, raising the degree copes.
constexpr double abrupt = 4;

/// What the segments of the model's edges are like round a node.
struct Star {
  double least_radius = std::numeric_limits<double>::infinity();
  double longest = 0;
};

/// Of the circle through three points; infinite if they are in line.
double radius_through(const Point& a, const Point& b, const Point& c) {
  return norm(b - a) * norm(c - b) * norm(a - c) / (2 * norm(cross(b - a, c - a)));
}

}  // namespace

PointsByRadius size_jumps(const MeshData& mesh, int per_circle) {
  std::map<Index, Star> stars;
  for (const MeshData::Piece& piece : mesh.pieces) {
    if (piece.shape != Shape::line || piece.order < 2) continue;
    const Point &from = mesh.points[piece.nodes[0]], &to = mesh.points[piece.nodes[1]];
    const double radius = radius_through(from, mesh.points[piece.nodes[2]], to);
    for (const int end : {0, 1}) {
      Star& star = stars[piece.nodes[end]];
      if (radius > 0) star.least_radius = std::min(star.least_radius, radius);
      star.longest = std::max(star.longest, norm(to - from));
    }
  }

  PointsByRadius jumps;
  for (const MeshData::Piece& piece : mesh.pieces) {
    if (piece.shape != Shape::point || piece.groups.empty()) continue;
    const Star& star = stars[piece.nodes[0]];
    if (star.longest <= abrupt * 2 * std::numbers::pi * star.least_radius / per_circle) continue;
    const std::string& name = mesh.groups[piece.groups[0]].name;
    jumps[std::exp2(std::round(2 * std::log2(star.least_radius)) / 2)].push_back(
        std::stoi(name.substr(name.find(' '))));
  }
  return jumps;
}

}  // namespace lobatto::detail
