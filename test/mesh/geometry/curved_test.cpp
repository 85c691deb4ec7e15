#include <numbers>

#include <lobatto/core/formula.hpp>
#include <lobatto/mesh/creation/check.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

#include "mesh/geometry/warped.hpp"

namespace lobatto::testing {
namespace {

using std::numbers::pi;

void expect_on(const Mesh& mesh, const Selection& facets, const std::string& level, double tolerance) {
  const Formula formula = Formula::parse(level);
  const std::vector<bool> selected = mesh.select(facets, mesh.dimension() - 1);
  double most = 0;
  for (Index facet = 0; facet < mesh.entity_count(); ++facet)
    if (selected[facet])
      for (const Point& x : points_of(mesh, facet, mesh.entity_cells(facet)[0]))
        most = std::max(most, std::abs(formula(x)));
  EXPECT_LT(most, tolerance) << level;
}

Mesh with_group_on(const Mesh& mesh, const std::string& level) {
  const Formula formula = Formula::parse(level);
  return mesh.with_group(level, Mesh::Among::boundary_facets,
                         [&](const Point& x) { return std::abs(formula(x)) < 1e-3; });
}

/// Each level set takes the boundary facets whose vertices lie on it, as a group of its name.
Mesh bent(Mesh mesh, const std::vector<std::string>& levels) {
  std::vector<Formula> formulas;
  for (const std::string& level : levels) {
    formulas.push_back(Formula::parse(level));
    mesh = with_group_on(mesh, level);
  }
  std::vector<Mesh::Surface> surfaces;
  for (std::size_t i = 0; i < levels.size(); ++i) surfaces.push_back({levels[i], formulas[i]});
  return mesh.with_surfaces(surfaces);
}

TEST(CurvedCells, ReproduceAPolynomialMapOfTheirOrder) {
  for (const Shape shape : samples::shapes) {
    const int d = reference_cell(shape).dimension;
    for (int order = 2; order <= 5; ++order) {
      const Point a{0.4, d > 1 ? 0.3 : 0, d > 2 ? -0.2 : 0}, b{0.2, d > 1 ? -0.1 : 0, d > 2 ? 0.1 : 0};
      const Warp warp = [&](const Point& x) { return x + std::pow(dot(a, x), order) * b; };
      const Mesh flat = samples::box(shape, 1, MPI_COMM_SELF), mesh(warped(flat, order, true, warp));
      MappedPoints mapped, straight;
      for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
        const auto twin = static_cast<Index>(mesh.cell_id(cell));
        detail::Corners corners{};
        std::ranges::transform(mesh.entity_vertices(mesh.entity_of(cell)), corners.begin(),
                               [&](Index v) { return flat.position(static_cast<Index>(mesh.vertex_id(v))); });
        const Quadrature& rule = quadrature(flat.cell_shape(twin), 3);
        mesh.map(cell, rule, mapped);
        for (int q = 0; q < rule.size(); ++q) {
          const detail::Image x = detail::vertex_map(shape, corners, rule.points[q]);
          EXPECT_LT(norm(mapped.positions[q] - warp(x.position)), 1e-13);
          const Point along = transpose(x.jacobian)[0];
          const Point slope = along + order * std::pow(dot(a, x.position), order - 1) * dot(a, along) * b;
          EXPECT_LT(norm(transpose(mapped.jacobians[q])[0] - slope), 1e-12);
        }
      }
    }
  }
}

TEST(CurvedCells, ApproachASmoothMapAtTheRateOfTheirOrder) {
  for (const Shape shape : std::span(samples::shapes).subspan(1)) {
    for (int order = 1; order <= 5; ++order) {
      const auto error = [&](double size) {
        const Warp warp = [&](const Point& x) {
          return size * x + Point{0.3 * std::exp(size * dot(x, Point{1, 0.7, 0.4}))};
        };
        const Mesh flat = samples::box(shape, 1, MPI_COMM_SELF), mesh(warped(flat, order, true, warp), MPI_COMM_SELF);
        double most = 0;
        for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
          MappedPoints curved;
          const std::array xi{0.77 * reference_cell(shape).centre()};
          mesh.map(cell, xi, curved);
          detail::Corners corners{};
          std::ranges::transform(mesh.entity_vertices(mesh.entity_of(cell)), corners.begin(),
                                 [&](Index v) { return flat.position(static_cast<Index>(mesh.vertex_id(v))); });
          most = std::max(most, norm(curved.positions[0] - warp(detail::vertex_map(shape, corners, xi[0]).position)));
        }
        return most;
      };
      EXPECT_GT(std::log2(error(0.4) / error(0.2)), order + 0.8) << to_string(shape) << order;
    }
  }
}

TEST(CurvedCells, FitTogetherAndAreAffineWhenStraight) {
  const Warp warp = [](const Point& x) { return x + 0.1 * std::sin(2 * x[0] + x[1] + x[2]) * Point{x[1], x[0], x[2]}; };
  for (const Shape shape : std::span(samples::shapes).subspan(1)) {
    for (const bool complete : {false, true}) {
      const Mesh flat = samples::box(shape, 2, MPI_COMM_SELF);
      expect_watertight(Mesh(warped(flat, 4, complete, warp)));
      const Mesh straight(warped(flat, 3, complete, [](const Point& x) { return 0.3 * x; }));
      for (Index cell = 0; cell < straight.cell_count(); ++cell) EXPECT_TRUE(straight.is_affine(cell));
    }
  }
}

TEST(CurvedCells, MayBeCollapsed) {
  // The box is squeezed into a wedge, a pyramid or a tetrahedron, and then bent by a map that keeps volumes.
  const Warp bend = [](const Point& x) { return Point{x[0] + 0.3 * x[1] * x[1], x[1], x[2]}; };
  const std::vector<std::tuple<Shape, std::vector<Index>, Warp, double>> cases{
      {Shape::quadrilateral,
       {0, 1, 3, 3},
       [](const Point& x) {
         return Point{x[0] * (1 - x[1]), x[1]};
       },
       0.5},
      {Shape::hexahedron,
       {0, 1, 3, 3, 4, 5, 7, 7},
       [](const Point& x) {
         return Point{x[0] * (1 - x[1]), x[1], x[2]};
       },
       0.5},
      {Shape::hexahedron,
       {0, 1, 2, 3, 4, 4, 4, 4},
       [](const Point& x) {
         return Point{x[0] * (1 - x[2]), x[1] * (1 - x[2]), x[2]};
       },
       1.0 / 3},
      {Shape::hexahedron,
       {0, 1, 3, 3, 4, 4, 4, 4},
       [](const Point& x) {
         return Point{x[0] * (1 - x[1]) * (1 - x[2]), x[1] * (1 - x[2]), x[2]};
       },
       1.0 / 6}};
  for (const auto& entry : cases) {
    for (const bool complete : {false, true}) {
      MeshData data = warped(samples::box(std::get<0>(entry), 1, MPI_COMM_SELF), 3, complete,
                             [&](const Point& x) { return bend(std::get<2>(entry)(x)); });
      std::ranges::copy(std::get<1>(entry), data.pieces[0].nodes.begin());
      const Mesh mesh(data, MPI_COMM_SELF);
      EXPECT_NEAR(measure(mesh, 9), std::get<3>(entry), 1e-12);
      EXPECT_NEAR(detail::jacobian_range(mesh, 0).least, 1, 1e-9);
    }
  }
}

TEST(CurvedCells, AreRefusedIfTangledBetweenTheirNodes) {
  // The slope is negative only near t = 0.3.
  const auto line = [](double dip) {
    return warped(samples::box(Shape::line, 1, MPI_COMM_SELF), 3, true,
                  [&](const Point& x) { return Point{std::pow(x[0] - 0.3, 3) - dip * x[0]}; });
  };
  EXPECT_TRUE(refuses(line(1e-4), "tangled"));
  EXPECT_NO_THROW(Mesh{line(-1e-4)});

  MeshData quarter_point = warped(samples::box(Shape::triangle, 1, MPI_COMM_SELF), 2, true, std::identity());
  for (Point& x : quarter_point.points) x = x[0] + x[1] == 0.5 ? 0.5 * x : x;
  EXPECT_NEAR(measure(Mesh(quarter_point)), 1, 1e-14);
}

TEST(Surfaces, GiveTheExactDiscAndEllipse) {
  const Mesh square(data_of(2, {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}, {0.7071, 0.7071}},
                            {{0, 1, 5, 2}, {0, 2, 3}, {0, 3, 4}, {4, 1, 0}}));
  const Mesh disc = bent(square, {"x^2 + y^2 - 1"});
  EXPECT_NEAR(measure(disc, 30), pi, 1e-12);
  EXPECT_LT(geometry_error(disc), 1e-11);
  expect_on(disc, "*", "x^2 + y^2 - 1", 1e-13);
  expect_watertight(disc);

  const Mesh membrane = bent(Mesh(data_of(2, {{2, 0}, {3.25, 0}, {0, 2.75}, {0, 1}}, {{0, 1, 2, 3}})),
                             {"(x/2)^2 + y^2 - 1", "(x/3.25)^2 + (y/2.75)^2 - 1"});
  EXPECT_NEAR(measure(membrane, 60), pi / 4 * (3.25 * 2.75 - 2), 1e-11);
  expect_on(membrane, "(x/2)^2 + y^2 - 1", "(x/2)^2 + y^2 - 1", 1e-9);
}

TEST(Surfaces, GiveTheExactBallFromEveryShape) {
  const std::string sphere = "x^2 + y^2 + z^2 - 1";
  const Mesh octahedron(data_of(3, {{0, 0, 0}, {1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}},
                                {{0, 1, 3, 5},
                                 {0, 1, 3, 6},
                                 {0, 1, 4, 5},
                                 {0, 1, 4, 6},
                                 {0, 2, 3, 5},
                                 {0, 2, 3, 6},
                                 {0, 2, 4, 5},
                                 {0, 2, 4, 6}}));
  const Mesh ball = bent(octahedron, {sphere});
  EXPECT_NEAR(measure(ball, 24), 4 * pi / 3, 1e-11);
  expect_on(ball, "*", sphere, 1e-11);

  // A cap of the sphere of radius 2 lies on the box. Some cells touch it only along an edge.
  const std::string cap = "x^2 + y^2 + (z - 0.1*x)^2 - 4";
  for (const Shape shape : std::span(samples::shapes).subspan(3)) {
    for (const int top : {0, 2}) {
      const Warp warp = [&](const Point& p) {
        const double x = p[2 - top] - 0.3, y = p[1] - 0.4;
        return Point{x, y, 0.1 * x + p[top] - 1 + std::sqrt(4 - x * x - y * y)};
      };
      const Mesh flat(warped(samples::box(shape, 2, MPI_COMM_SELF), 1, true, warp));
      const Mesh mesh = bent(with_group_on(flat, "y + 0.4"), {cap});
      expect_on(mesh, cap, cap, 1e-12);
      expect_on(mesh, "y + 0.4", "y + 0.4", 1e-13);
      expect_watertight(mesh);
    }
  }
}

TEST(Surfaces, MeetEachOtherAndImprovePolynomialCells) {
  const std::string sphere = "x^2 + y^2 + z^2 - 4", cylinder = "x^2 + y^2 - 1";
  const double h = std::sqrt(3);
  const Mesh wedge(
      data_of(3, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 2}, {1, 0, h}, {0, 1, h}}, {{0, 1, 2, 3, 4, 5}}));
  EXPECT_NEAR(measure(bent(wedge, {sphere, cylinder}), 24), pi / 6 * (8 - 3 * h), 1e-11);

  const Warp polar = [](const Point& x) { return (1 + x[0]) * Point{std::cos(x[1]), std::sin(x[1])}; };
  const Mesh ring(warped(samples::box(Shape::triangle, 2, MPI_COMM_SELF), 2, true, polar));
  EXPECT_GT(geometry_error(ring), 1e-4);
  const Mesh exact = bent(ring, {cylinder, "x^2 + y^2 - 4"});
  EXPECT_NEAR(measure(exact, 20), 1.5, 1e-13);
  EXPECT_LT(geometry_error(exact), 1e-11);
}

TEST(Surfaces, AreRefusedIfTheMeshIsNotOnThem) {
  const Formula circle = Formula::parse("x^2 + y^2 - 1");
  EXPECT_TRUE(test::is_refused(
      [&] {
        samples::box(Shape::triangle, 2).with_surfaces({{"xmax", circle}});
      },
      "does not lie on"));
  const Mesh half(data_of(2, {{1, 0}, {-1, 0}, {0, -2}}, {{0, 1, 2}}));
  EXPECT_TRUE(test::is_refused([&] { bent(half, {"x^2 + y^2 - 1"}); }, "cannot be bent"));
  const Mesh thin(data_of(2, {{1, 0}, {0, 1}, {0.6, 0.6}}, {{0, 1, 2}}));
  EXPECT_TRUE(test::is_refused([&] { bent(thin, {"x^2 + y^2 - 1"}); }, "tangled"));
}

}  // namespace
}  // namespace lobatto::testing
