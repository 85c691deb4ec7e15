#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/polygon.hpp>
#include <lobatto/element/selection.hpp>

namespace lobatto::detail {
namespace {

/// A Gauss rule on each of the intervals into which points divide (0, 1).
Quadrature piecewise_rule(std::vector<double> breaks, int degree) {
  breaks.insert(breaks.end(), {0.0, 1.0});
  std::ranges::sort(breaks);
  const Quadrature& gauss = quadrature(Shape::line, degree);
  Quadrature rule;
  for (std::size_t k = 1; k < breaks.size(); ++k) {
    const double length = breaks[k] - breaks[k - 1];
    for (int q = 0; q < gauss.size() && length > 0; ++q) {
      rule.points.push_back({breaks[k - 1] + length * gauss.points[q][0], 0, 0});
      rule.weights.push_back(length * gauss.weights[q]);
    }
  }
  return rule;
}

/// What the elements with side nodes share: along the edges they are linear from node to node.
class SideNodeBasis : public Basis {
 public:
  explicit SideNodeBasis(const Element& element) : cell_(reference_cell(element.shape)), nodes_(element.side_nodes) {}

  Shape shape() const final { return cell_.shape; }
  int size() const final { return cell_.vertex_count() + static_cast<int>(nodes_.size()); }
  int product_degree(bool /*derivatives*/) const final { return 2; }

  const Quadrature& rule(int entity, int degree) const final {
    if (entity < cell_.vertex_count()) return entity_quadrature(shape(), entity, degree);
    if (entity == cell_.interior()) degree = cell_degree(degree);
    return rules_.get({entity, degree}, [&] {
      if (entity == cell_.interior()) return cell_rule(degree);
      std::vector<double> breaks;
      for (const SideNode& node : nodes_)
        if (cell_.vertex_count() + node.edge == entity) breaks.push_back(node.fraction);
      Quadrature rule = piecewise_rule(breaks, degree);
      for (Point& x : rule.points) x = cell_.embed(entity, x);
      return rule;
    });
  }

 protected:
  const std::vector<SideNode>& side_nodes() const { return nodes_; }

 private:
  /// The degree of the rule that serves for this one.
  virtual int cell_degree(int degree) const = 0;
  virtual Quadrature cell_rule(int degree) const = 0;

  const ReferenceCell& cell_;
  std::vector<SideNode> nodes_;
  mutable Memo<std::pair<int, int>, Quadrature> rules_;
};

/// Hughes's transition quadrilateral: a side node's function is a hat along its edge and falls linearly across the
/// cell.
class TransitionBasis final : public SideNodeBasis {
 public:
  explicit TransitionBasis(const Element& element) : SideNodeBasis(element) {
    coefficients_ = ranking_transformation(preliminary(nodes(element)).block(0, 0, size(), size()), std::array{4});
  }

  void tabulate(std::span<const Point> points, Tabulation& result) const override {
    result.points = static_cast<int>(points.size());
    result.table.resize(3 * result.points, size());
    multiply(1, preliminary(points), Op::plain, coefficients_, Op::plain, 0, result.table);
  }

 private:
  Dense preliminary(std::span<const Point> points) const {
    const int n = static_cast<int>(points.size());
    Dense table(3 * n, size());
    for (int q = 0; q < n; ++q) {
      // along[k] runs along edge k, and along[k + 3] falls across the cell from it.
      const auto x = Dual<2>::variable(points[q][0], 0), y = Dual<2>::variable(points[q][1], 1);
      const std::array along{x, y, 1.0 - x, 1.0 - y};
      for (int i = 0; i < size(); ++i) {
        const auto [edge, fraction] = i < 4 ? SideNode{i, 0} : side_nodes()[i - 4];
        const Dual<2>& u = along[edge];
        const Dual<2> hat = i >= 4 && u.value < fraction ? u / fraction : (1.0 - u) / (1 - fraction);
        const Dual<2> value = hat * along[(edge + 3) % 4];
        table(q, i) = value.value;
        for (int axis = 0; axis < 2; ++axis) table((axis + 1) * n + q, i) = value.slope[axis];
      }
    }
    return table;
  }

  int cell_degree(int degree) const override { return std::max(degree, 2); }

  Quadrature cell_rule(int degree) const override {
    std::array<std::vector<double>, 2> breaks;
    for (const auto& [edge, fraction] : side_nodes()) breaks[edge % 2].push_back(edge < 2 ? fraction : 1 - fraction);
    const Quadrature x = piecewise_rule(breaks[0], degree), y = piecewise_rule(breaks[1], degree);
    Quadrature rule;
    for (int j = 0; j < y.size(); ++j)
      for (int i = 0; i < x.size(); ++i) {
        rule.points.push_back({x.points[i][0], y.points[j][0], 0});
        rule.weights.push_back(x.weights[i] * y.weights[j]);
      }
    return rule;
  }

  Dense coefficients_;
};

std::vector<Point> corner_points(const Element& element) {
  std::vector<Point> corners;
  for (const auto& [x, y] : element.corners) corners.push_back({x, y, 0});
  return corners;
}

/// A Polygon with the function in it of each node of a cell.
struct Whole {
  Polygon polygon;
  std::vector<int> functions;
};

/// The polygon whose vertices, in any order, are these nodes.
Whole polygon_through(const std::vector<Point>& nodes) {
  const int n = static_cast<int>(nodes.size());
  const Point centre = std::accumulate(nodes.begin(), nodes.end(), Point{}) / n;
  std::vector<int> round(n);
  std::iota(round.begin(), round.end(), 0);
  std::ranges::sort(round, {}, [&](int i) { return std::atan2(nodes[i][1] - centre[1], nodes[i][0] - centre[0]); });
  std::vector<Point> outline, corners;
  for (const int i : round) outline.push_back(nodes[i]);

  const std::vector<double> heights = prominences(outline);
  std::vector<int> functions(n), before(n);  // The number of corners before each vertex.
  for (int k = 0; k < n; ++k) {
    before[k] = functions[round[k]] = static_cast<int>(corners.size());
    if (heights[k] >= least_prominence) corners.push_back(outline[k]);
  }
  const int m = static_cast<int>(corners.size());
  std::vector<SideNode> on_sides;
  for (int k = 0; k < n && m > 2; ++k) {
    if (heights[k] >= least_prominence) continue;
    const int edge = (before[k] + m - 1) % m;
    const Point side = corners[before[k] % m] - corners[edge];
    functions[round[k]] = m + static_cast<int>(on_sides.size());
    on_sides.push_back({edge, dot(outline[k] - corners[edge], side) / dot(side, side)});
  }
  return {Polygon(corners, on_sides), functions};
}

Whole whole_of(const Element& element) {
  if (is_part_of_polygon(element)) return polygon_through(corner_points(element));
  Whole whole{Polygon(corner_points(element), element.side_nodes)};
  for (int i = 0; i < whole.polygon.size(); ++i) whole.functions.push_back(i);
  return whole;
}

/// The functions of a Polygon that is the cell or holds it, pulled back by the linear or bilinear map.
class PolygonBasis final : public SideNodeBasis {
 public:
  explicit PolygonBasis(const Element& element)
      : SideNodeBasis(element),
        is_part_(is_part_of_polygon(element)),
        corners_(corner_points(element)),
        whole_(whole_of(element)) {
    corners_.resize(reference_cell(element.shape).vertex_count());
  }

  void tabulate(std::span<const Point> points, Tabulation& result) const override {
    std::vector<Point> positions;
    for (const Point& x : points) positions.push_back(position(x));
    const Tabulation all = whole_.polygon.tabulate(positions);
    const int n = result.points = all.points;
    result.table.resize(3 * n, size());
    for (int q = 0; q < n; ++q) {
      const Matrix3 axes = tangents(points[q]);
      for (int i = 0; i < size(); ++i) {
        const int function = whole_.functions[i];
        const Point gradient{all.derivative(0, q, function), all.derivative(1, q, function), 0};
        result.table(q, i) = all.value(q, function);
        for (int axis = 0; axis < 2; ++axis) result.table((axis + 1) * n + q, i) = dot(axes[axis], gradient);
      }
    }
  }

 private:
  Point twist() const { return corners_.size() == 4 ? corners_[0] - corners_[1] + corners_[2] - corners_[3] : Point{}; }
  Matrix3 tangents(const Point& x) const {
    return {corners_[1] - corners_[0] + x[1] * twist(), corners_.back() - corners_[0] + x[0] * twist(), identity[2]};
  }
  Point position(const Point& x) const { return corners_[0] + dot(x, tangents({})) + x[0] * x[1] * twist(); }

  /// A part has one rule: it misses products of gradients slightly, and must do so alike in the matrix and the
  /// residual.
  int cell_degree(int degree) const override { return is_part_ ? 12 : std::max(degree, 19); }

  Quadrature cell_rule(int degree) const override {
    Quadrature rule =
        is_part_ ? whole_.polygon.rule({corners_[0], corners_[1], corners_[2]}, degree) : whole_.polygon.rule(degree);
    for (int q = 0; q < rule.size(); ++q) {
      Point x = reference_cell(shape()).centre();
      for (int iteration = 0; iteration < 50; ++iteration) {
        const Point step = dot(rule.points[q] - position(x), inverse(tangents(x)));
        x += step;
        if (norm(step) < 1e-10) break;
      }
      rule.points[q] = x;
      rule.weights[q] /= std::abs(determinant(tangents(x)));
    }
    return rule;
  }

  bool is_part_;
  std::vector<Point> corners_;
  Whole whole_;
};

/// The element without what its functions do not depend on, so that similar cells share a basis.
Element essentials(const Element& element) {
  Element plain = uniform_element(element.shape, 1);
  plain.side_nodes = element.side_nodes;
  if (element.shape == Shape::quadrilateral && !(element.design && element.design->wachspress)) return plain;

  const std::size_t needed =
      reference_cell(element.shape).vertices.size() + (is_part_of_polygon(element) ? element.side_nodes.size() : 0);
  if (element.corners.size() < needed)
    throw InputError("a " + std::string(to_string(element.shape)) + " with side nodes has " +
                     std::to_string(element.corners.size()) + " corners; expected the position of each vertex");
  const std::vector<Point> corners = corner_points(element);
  const Point base = corners[1] - corners[0];
  for (const Point& corner : std::span(corners).first(needed)) {
    const Point x = (corner - corners[0]) / dot(base, base);
    plain.corners.push_back({dot(base, x), cross(base, x)[2]});
  }
  return plain;
}

}  // namespace

bool is_part_of_polygon(const Element& element) {
  return element.shape == Shape::triangle && element.corners.size() > 3 &&
         std::ranges::count(element.side_nodes, 3, &SideNode::edge) > 0;
}

void select_with_side_nodes(const Element& element, ElementBasis& result) {
  static Memo<Element, std::unique_ptr<Basis>> bases;
  const ReferenceCell& cell = reference_cell(element.shape);
  if (cell.dimension != 2 || top_degree(element) > 1 || element.singular != Singular::none)
    throw InputError("a " + std::string(to_string(element.shape)) + " of degree " +
                     std::to_string(top_degree(element)) +
                     " has side nodes; they need a triangle or quadrilateral of degree 1 that is not singular, so "
                     "split the cell");
  const Element plain = essentials(element);
  const auto make = [&]() -> std::unique_ptr<Basis> {
    if (!is_part_of_polygon(plain)) check_side_nodes(plain.side_nodes, cell.vertex_count());
    if (plain.corners.empty()) return std::make_unique<TransitionBasis>(plain);
    return std::make_unique<PolygonBasis>(plain);
  };
  result.basis = bases.get(plain, make).get();
  result.column.resize(result.basis->size());
  std::iota(result.column.begin(), result.column.end(), 0);
  result.sign.assign(result.column.size(), 1);
  for (int e = 0; e <= max_cell_entities; ++e) result.first[e] = std::min(e, cell.vertex_count());
}

}  // namespace lobatto::detail
