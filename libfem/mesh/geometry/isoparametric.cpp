#include <lobatto/mesh/geometry/isoparametric.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/mesh/geometry/blending.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>

namespace lobatto::detail {
namespace {

using Powers = std::array<int, 3>;

/// The space has the exponents that the lattice has as coordinates.
const std::vector<Powers>& degrees_of(Shape shape, int order) {
  static Memo<std::pair<Shape, int>, std::vector<Powers>> known;
  return known.get({shape, order}, [&] {
    std::vector<Powers> degrees;
    for (const Point& node : lattice(shape, order)) {
      Powers& powers = degrees.emplace_back();
      for (int axis = 0; axis < 3; ++axis) powers[axis] = static_cast<int>(std::lround(order * node[axis]));
    }
    std::ranges::sort(degrees, {}, [](const Powers& p) { return Powers{p[2], p[1], p[0]}; });
    return degrees;
  });
}

struct Factors {
  Dense lu;
  std::vector<int> pivots;
};

/// Of the matrix of the functions at the nodes.
const Factors& vandermonde(Shape shape, int order) {
  static Memo<std::pair<Shape, int>, Factors> known;
  return known.get({shape, order}, [&] {
    Dense table;
    tabulate_geometry(shape, order, lattice(shape, order), table);
    Factors factors{Dense(table.rows(), table.rows())};
    for (int node = 0; node < table.rows(); ++node)
      for (int i = 0; i < table.rows(); ++i) factors.lu(node, i) = table(i, 4 * node);
    if (!lu(factors.lu, factors.pivots)) throw NumericalError("the nodes of a curved cell do not determine its map");
    return factors;
  });
}

/// Appends the values at the nodes of the faces and the inside.
void blend_edges(Shape shape, int order, std::vector<Point>& values) {
  const ReferenceCell& cell = reference_cell(shape);
  const std::vector<Point>& nodes = lattice(shape, order);
  const std::size_t given = values.size();
  values.resize(nodes.size());
  for (int edge = cell.first[1]; edge < cell.first[2] && given < nodes.size(); ++edge) {
    const Blend blend(shape, cell.entities[edge].vertices);
    const Point* on_edge = &values[cell.vertex_count() + (edge - cell.first[1]) * (order - 1) - 1];
    for (std::size_t node = given; node < nodes.size(); ++node) {
      const double steps = order * blend.local(nodes[node])[0].value;
      for (int i = 1; i < order; ++i) {
        double weight = blend.bubble(nodes[node]).value * order * order / (i * (order - i));
        for (int j = 1; j < order; ++j) weight *= j == i ? 1 : (steps - j) / (i - j);
        values[node] += weight * on_edge[i];
      }
    }
  }
}

}  // namespace

void tabulate_geometry(Shape shape, int order, std::span<const Point> points, Dense& table) {
  const std::vector<Powers>& degrees = degrees_of(shape, order);
  table.resize(static_cast<int>(degrees.size()), 4 * static_cast<int>(points.size()));
  std::array<std::array<Jet, highest_geometry_order + 1>, 3> legendre;
  std::array<Jet, highest_geometry_order + 1> shrink{1};
  for (int q = 0; q < std::ssize(points); ++q) {
    Vector<Jet, 3> x = coordinates(off_apex(shape, points[q]));
    if (shape == Shape::pyramid) {
      for (int i = 1; i <= order; ++i) shrink[i] = shrink[i - 1] * (1 - x[2]);
      for (int axis = 0; axis < 2; ++axis) x[axis] /= shrink[1];
    }
    for (int axis = 0; axis < 3; ++axis)
      scaled_jacobi<Jet>(0, 0, 2.0 * x[axis] - 1, 1, 1, order + 1, legendre[axis].data());
    for (int i = 0; i < table.rows(); ++i) {
      const Powers& p = degrees[i];
      Jet f = legendre[0][p[0]] * legendre[1][p[1]] * legendre[2][p[2]];
      if (shape == Shape::pyramid) f *= shrink[std::max(p[0], p[1])];
      table(i, 4 * q) = f.value;
      for (int axis = 0; axis < 3; ++axis) table(i, 4 * q + 1 + axis) = f.slope[axis];
    }
  }
}

std::vector<Point> interpolate_geometry(Shape shape, int order, std::vector<Point> values) {
  blend_edges(shape, order, values);
  const Factors& factors = vandermonde(shape, order);
  Dense columns(static_cast<int>(values.size()), 3);
  for (int i = 0; i < columns.rows(); ++i)
    for (int axis = 0; axis < 3; ++axis) columns(i, axis) = values[i][axis];
  lu_solve(factors.lu, factors.pivots, Op::plain, columns);
  for (int i = 0; i < columns.rows(); ++i) values[i] = {columns(i, 0), columns(i, 1), columns(i, 2)};
  return values;
}

}  // namespace lobatto::detail
