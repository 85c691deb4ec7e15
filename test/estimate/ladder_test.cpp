#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/analysis.hpp>

namespace lobatto {
namespace {

/// Two arms of ten unit squares, from the origin along the axes, in triangles.
Mesh frame() {
  MeshData data;
  std::map<std::pair<int, int>, Index> numbers;
  const auto vertex = [&](int i, int j) {
    const auto [place, is_new] = numbers.try_emplace({i, j}, static_cast<Index>(numbers.size()));
    if (is_new) data.points.push_back({1.0 * i, 1.0 * j, 0});
    return place->second;
  };
  for (int k = -9; k < 10; ++k) {
    const int i = std::max(k, 0), j = std::max(-k, 0);
    data.pieces.push_back({Shape::triangle, {vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1)}});
    data.pieces.push_back({Shape::triangle, {vertex(i, j), vertex(i + 1, j + 1), vertex(i, j + 1)}});
  }
  return Mesh(data)
      .with_group("held", Mesh::Among::boundary_facets, [](const Point& x) { return x[0] > 9.999; })
      .with_group("loaded", Mesh::Among::boundary_facets, [](const Point& x) { return x[1] > 9.999; });
}

// Two degrees lower the arms lock, and what that loses must not pass for fast convergence in the corner.
TEST(Ladder, FindsTheTailOfACornerBetweenArmsOfLowDegree) {
  const Mesh mesh = frame();
  Problem problem(2);
  problem.domain<2>([](auto, auto, auto g) { return Terms{0.5 * (g + transpose(g)), 0.0}; }, {.linear = true});
  problem.boundary<2>("loaded", [](auto, auto, auto) { return Terms{0.0, Point{-1, 0, 0}}; }, {.linear = true});
  for (const int c : {0, 1}) problem.prescribe("held", 0.0, c);

  std::vector<int> degrees(mesh.entity_count(), 3);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    const auto vertices = mesh.entity_vertices(entity);
    if (std::ranges::all_of(vertices, [&](Index v) { return norm(mesh.position(v)) < 2.5; })) degrees[entity] = 8;
  }
  const Solution solution = solve(problem, Space(mesh, degrees));
  constexpr double limit = 13467.3407;  // From hp, to 7e-5 in the root of the difference.
  detail::Analysis analysis(problem, solution.field);
  detail::LowerRung lower;
  analysis.extrapolate(lower);
  const double ratio = analysis.error().absolute / std::sqrt(limit - solution.energy);
  EXPECT_GT(ratio, 0.8);
  EXPECT_LT(ratio, 1.5);
}

}  // namespace
}  // namespace lobatto
