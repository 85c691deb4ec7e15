#include <algorithm>
#include <numeric>
#include <string>
#include <tuple>

#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/selection.hpp>

namespace lobatto {
namespace {

using Points = std::vector<Point>;

/// The degree + 1 nodes of (0, 1), with its ends.
const std::vector<double>& line_nodes(Family family, int degree) {
  static detail::Memo<std::pair<Family, int>, std::vector<double>> sets;
  return sets.get({family, degree}, [&] {
    const std::vector<double> inner = detail::lobatto_points(degree);
    std::vector<double> x{0.0};
    for (int i = 1; i < degree; ++i) x.push_back(family == Family::lagrange ? inner[i - 1] : 1.0 * i / degree);
    x.push_back(1);
    return x;
  });
}

/// Isaac's recursive nodes: the barycentric coordinates for a lattice index are a weighted mean of those on the facets.
std::vector<double> simplex_node(Family family, const std::vector<int>& index) {
  if (index.size() == 1) return {1.0};
  const int degree = std::accumulate(index.begin(), index.end(), 0);
  std::vector<double> node(index.size(), 0.0);
  double total = 0;
  for (int i = 0; i < std::ssize(index); ++i) {
    std::vector<int> on_facet = index;
    on_facet.erase(on_facet.begin() + i);
    const std::vector<double> there = simplex_node(family, on_facet);
    const double weight = line_nodes(family, degree)[degree - index[i]];
    for (int j = 0; j < std::ssize(there); ++j) node[j < i ? j : j + 1] += weight * there[j];
    total += weight;
  }
  for (double& coordinate : node) coordinate /= total;
  return node;
}

Points simplex_nodes(int dimension, Family family, int degree) {
  Points points;
  const auto last = [&](int axis) { return axis < dimension ? degree : 0; };
  for (int k = dimension > 2; k <= last(2); ++k)
    for (int j = dimension > 1; j <= last(1); ++j)
      for (int i = 1; i + j + k < degree; ++i) {
        std::vector<int> index{degree - i - j - k, i, j, k};
        index.resize(dimension + 1);
        std::vector<double> node = simplex_node(family, index);
        node.resize(4);
        points.push_back({node[1], node[2], node[3]});
      }
  return points;
}

/// The inner nodes of the tensor space: layers of those of the base, which shrink towards a pyramid's apex.
Points complete_nodes(Shape shape, Family family, int degree) {
  const ReferenceCell& cell = reference_cell(shape);
  if (cell.is_simplex()) return simplex_nodes(cell.dimension, family, degree);
  const Shape base = shape == Shape::quadrilateral ? Shape::line
                     : shape == Shape::prism       ? Shape::triangle
                                                   : Shape::quadrilateral;
  Points points;
  for (int k = 1; k < degree; ++k) {
    const double height = line_nodes(family, degree)[k];
    for (Point x : complete_nodes(base, family, shape == Shape::pyramid ? degree - k : degree)) {
      if (shape == Shape::pyramid) x = (1 - height) * x;
      x[cell.dimension - 1] = height;
      points.push_back(x);
    }
  }
  return points;
}

/// Discrete Leja points: the candidates that elimination on the inner trunk modes takes as its pivots.
Points trunk_nodes(Shape shape, int degree, const Points& candidates) {
  const int count = mode_count(shape, degree, Polynomials::trunk), n = static_cast<int>(candidates.size());
  Dense values(n, count);
  for (int q = 0; q < n; ++q) {
    const Tabulation t = tabulate(uniform_element(shape, degree, Family::orthogonal), std::span(&candidates[q], 1));
    for (int i = 0; i < count; ++i) values(q, i) = t.value(0, t.table.columns() - count + i);
  }
  Points chosen;
  for (int i = 0; i < count; ++i) {
    int pivot = 0;
    for (int q = 1; q < n; ++q)  // Of points that are equal by symmetry the first wins, whatever the rounding.
      if (std::abs(values(q, i)) > (1 + 1e-6) * std::abs(values(pivot, i))) pivot = q;
    chosen.push_back(candidates[pivot]);
    for (int j = i + 1; j < count; ++j) {
      const double factor = values(pivot, j) / values(pivot, i);
      for (int q = 0; q < n; ++q) values(q, j) -= factor * values(q, i);
    }
  }
  return chosen;
}

void check_placed(const Design::Nodes& placed, int count) {
  const std::string what = "a " + std::string(to_string(placed.entity)) + " of degree " + std::to_string(placed.degree);
  if (std::ssize(placed.points) != count)
    throw InputError("the design places " + std::to_string(placed.points.size()) + " nodes inside " + what +
                     "; expected " + std::to_string(count) + ", one for each mode");
  for (const Point& x : placed.points)
    if (!(reference_cell(placed.entity).excess(x) < 0))
      throw InputError("the design places a node of " + what + " at " + to_string(x) +
                       "; expected a point strictly inside its reference cell");
}

/// The nodes inside an entity, in the frame on which its cells agree.
Points inner_nodes(const Element& element, Shape shape, int degree) {
  static detail::Memo<std::tuple<Shape, int, Family, int>, Points> sets;
  const int count = mode_count(shape, degree, element.polynomials);
  if (element.design)
    for (const Design::Nodes& placed : element.design->nodes)
      if (placed.entity == shape && placed.degree == degree) {
        check_placed(placed, count);
        return placed.points;
      }
  if (count == 0) return {};
  return sets.get({shape, degree, element.family, count}, [&] {
    const Points complete = complete_nodes(shape, element.family, degree);
    return std::ssize(complete) == count ? complete : trunk_nodes(shape, degree, complete);
  });
}

/// From that frame to the cell's coordinates.
Point place(const Element& element, int e, Point x) {
  const ReferenceCell& cell = reference_cell(element.shape);
  const ReferenceEntity& entity = cell.entities[e];
  if (entity.dimension == 3) return x;
  if (entity.shape == Shape::quadrilateral) {
    const detail::SquareFrame frame = detail::square_frame(element, entity.vertices);
    if (frame.transposed) std::swap(x[0], x[1]);
    return cell.embed(e, {frame.flip_x ? 1 - x[0] : x[0], frame.flip_y ? 1 - x[1] : x[1], 0});
  }
  const std::vector<int> vertices = detail::by_rank(element, entity.vertices);
  Point sum = cell.vertices[vertices[0]];
  for (int axis = 0; axis < entity.dimension; ++axis)
    sum += x[axis] * (cell.vertices[vertices[axis + 1]] - cell.vertices[vertices[0]]);
  return sum;
}

/// The point of a triangle to which a square's moves when the square's first side shrinks to the apex.
Point collapse(int apex, const Point& x) {
  const auto& v = reference_cell(Shape::triangle).vertices;
  return (1 - x[0]) * v[apex % 3] + x[0] * ((1 - x[1]) * v[(apex + 1) % 3] + x[1] * v[(apex + 2) % 3]);
}

}  // namespace

std::vector<Point> nodes(const Element& element) {
  if (is_hierarchical(element.family) && detail::top_degree(element) > 1)
    throw InputError("a hierarchical element above degree 1 has no nodes; expected a Lagrange family");
  const ReferenceCell& cell = reference_cell(element.shape);
  Points points = cell.vertices;
  for (int e = cell.vertex_count(); e < cell.entity_count(); ++e) {
    const Shape shape = cell.entities[e].shape;
    const bool collapsed = shape == Shape::triangle && detail::is_collapsed(element.singular, element.polynomials);
    for (const Point& x : inner_nodes(element, collapsed ? Shape::quadrilateral : shape, element.degrees[e]))
      points.push_back(detail::stretched_node(element, collapsed ? collapse(element.apex, x) : place(element, e, x)));
  }
  if (detail::is_part_of_polygon(element)) {
    const auto corner = [&](std::size_t k) { return Point{element.corners[k][0], element.corners[k][1], 0}; };
    const Matrix3 to_cell = inverse(transpose(Matrix3{corner(1) - corner(0), corner(2) - corner(0), identity[2]}));
    for (std::size_t k = 3; k < element.corners.size(); ++k) points.push_back(to_cell * (corner(k) - corner(0)));
    return points;
  }
  for (const SideNode& node : element.side_nodes)
    points.push_back(cell.embed(cell.vertex_count() + node.edge, {node.fraction, 0, 0}));
  return points;
}

}  // namespace lobatto
