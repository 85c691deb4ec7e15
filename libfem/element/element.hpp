#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <lobatto/core/dense.hpp>
#include <lobatto/element/quadrature.hpp>

namespace lobatto {

/// The highest degree of a solution. Elements go further, since an estimate looks beyond the solution's degree.
inline constexpr int highest_degree = 20;
inline constexpr int highest_element_degree = 24;

/// Which basis of a set of Polynomials an element has.
///
/// In both hierarchical families the vertex functions are those of degree 1, and the mode of degree k along an edge is
///
///     phi_k(x) = (P_k(2x - 1) - P_(k-2)(2x - 1)) / sqrt(4k - 2),    0 <= x <= 1,  k = 2, ..., p,
///
/// with Legendre's P_k, and x = 0 at the vertex of the lower global id. Squares and cubes take products of these.
enum class Family : std::uint8_t {
  szabo_babuska,       ///< Hierarchical. Inside a simplex: its barycentric coordinates times Legendre polynomials.
  orthogonal,          ///< Hierarchical. Inside a simplex: Jacobi polynomials, well conditioned up to degree 20.
  lagrange,            ///< Nodal, with Gauss-Lobatto points along the edges.
  lagrange_equispaced  ///< Nodal, on a regular lattice. Ill conditioned at high degree.
};

/// What an element of degree p spans. On a simplex, `trunk` and `tensor` are both the polynomials of total degree p.
enum class Polynomials : std::uint8_t {
  trunk,    ///< On a square or cube, the monomials whose exponents above 1 sum to at most p.
  tensor,   ///< On a square or cube, degree p along each axis.
  mid_edge  ///< The functions of vertices and edges alone. Raising p does not converge.
};

/// How shape functions vary with the distance r from a singular vertex or edge.
enum class Singular : std::uint8_t {
  none,
  semi_radial,    ///< Polynomials in r^exponent.
  quarter_point,  ///< Those of a quadrilateral, collapsed if the cell is a triangle, in sqrt(r).
  power,          ///< The same in r^exponent, r, r^2 and so on, or in the radial functions of a Design.
  collapsed       ///< The same in r itself.
};

/// The modes inside one edge, face or cell, with a degree for each of its directions.
///
/// A quadrilateral has two directions, a hexahedron three, and a prism two: that of its triangles, then its axis. Other
/// shapes have one. A mode has a degree in each direction, and belongs to the set if none exceeds `along` and their sum
/// does not exceed `total`. So {{p, p, p}, p} are the trunk modes of a hexahedron, and {{p, p, p}, 3 p} the tensor
/// ones.
struct ModeSet {
  std::array<std::uint8_t, 3> along{1, 1, 1};  ///< 1 in directions that the shape lacks.
  std::uint8_t total = 0;                      ///< 0 stands for no statement.

  friend auto operator<=>(const ModeSet&, const ModeSet&) = default;
};

/// The set with a degree for each direction. The sum of a trunk mode's degrees is at most the highest of them.
ModeSet mode_set(Shape entity, std::array<int, 3> degrees, Polynomials polynomials = Polynomials::trunk);

struct Design;

/// A vertex of a cell's neighbours that lies inside one of its edges.
struct SideNode {
  int edge = 0;         ///< Edge k runs from the cell's vertex k to the next.
  double fraction = 0;  ///< Of the way along it.

  friend auto operator<=>(const SideNode&, const SideNode&) = default;
};

/// Whether raising a degree keeps the functions that there are, and only adds to them.
constexpr bool is_hierarchical(Family family) {
  return family == Family::szabo_babuska || family == Family::orthogonal;
}

/// All that determines the shape functions of one cell.
///
/// The modes of an edge or face depend only on its degrees and on the order of its vertices' global ids, so two cells
/// that share it agree on them. In a hierarchical family they are sorted by their highest degree if `polynomials` is
/// `tensor`, and else by the sum of their degrees. So where no sets are stated, raising a degree appends modes.
struct Element {
  Shape shape = Shape::line;
  Family family = Family::szabo_babuska;
  Polynomials polynomials = Polynomials::trunk;
  std::array<std::uint8_t, max_cell_vertices> order{0, 1, 2, 3, 4, 5, 6, 7};  ///< The rank of each vertex's global id.
  std::array<std::uint8_t, max_cell_entities> degrees{};  ///< By entity, with edge <= face <= cell; 1 on vertices.

  /// On a triangle with the singular vertex `apex`, or a quadrilateral with a singular edge from `apex` to the next
  /// vertex, near which u ~ r^exponent. The radial stretch is part of the shape functions and of their quadrature, so
  /// the cell's geometry is the ordinary one.
  Singular singular = Singular::none;
  std::uint8_t apex = 0;
  double exponent = 1;

  /// On a triangle or quadrilateral of degree 1. Each has one function; these come last, in this order. In a triangle
  /// that is part of a convex polygon, the polygon's other vertices count as side nodes with the edge 3.
  std::vector<SideNode> side_nodes;
  /// With side nodes: where the cell's vertices lie. In a part of a polygon, the places of its side nodes follow.
  std::vector<std::array<double, 2>> corners;

  std::shared_ptr<const Design> design;  ///< A caller's own choices, if any.

  /// By entity, in a hierarchical family: its modes, where they are not those of its degree. No degree along a
  /// direction may exceed the cell's. The first direction of a quadrilateral runs from its vertex of the lowest rank to
  /// the lower of that one's neighbours. Those of a solid are its reference axes.
  std::array<ModeSet, max_cell_entities> sets{};

  friend auto operator<=>(const Element&, const Element&) = default;
};

/// The element with one degree on all of its entities.
Element uniform_element(Shape shape, int degree, Family family = Family::szabo_babuska,
                        Polynomials polynomials = Polynomials::trunk);

/// The number of modes that belong to the inside of an entity. `singular` is for the inside of a singular cell.
///
/// | entity        | `trunk`                     | `tensor`                    |
/// |---------------|-----------------------------|-----------------------------|
/// | line          | p - 1                       | p - 1                       |
/// | triangle      | (p - 1)(p - 2) / 2          | (p - 1)(p - 2) / 2          |
/// | quadrilateral | (p - 2)(p - 3) / 2          | (p - 1)^2                   |
/// | tetrahedron   | (p - 1)(p - 2)(p - 3) / 6   | (p - 1)(p - 2)(p - 3) / 6   |
/// | hexahedron    | (p - 3)(p - 4)(p - 5) / 6   | (p - 1)^3                   |
/// | prism         | (p - 2)(p - 3)(p - 4) / 6   | (p - 1)^2 (p - 2) / 2       |
/// | pyramid       | (p - 1)(p - 2)(2p - 3) / 6  | (p - 1)(p - 2)(2p - 3) / 6  |
///
/// A product counts as 0 unless all its factors are positive. A vertex has one mode.
int mode_count(Shape entity, int degree, Polynomials polynomials, Singular singular = Singular::none);
/// The number of modes in a set.
int mode_count(Shape entity, const ModeSet& set);

/// Functions at points. Column i is function i. Rows 0 to n - 1 are its values at the n points, and the next n rows
/// its derivatives along each reference axis in turn.
struct Tabulation {
  Dense table;     ///< Of shape ((1 + dimension) n, functions).
  int points = 0;  ///< n.

  double value(int point, int function) const { return table(point, function); }
  double derivative(int axis, int point, int function) const { return table((axis + 1) * points + point, function); }
};

/// The shape functions of an element at points of its reference cell. They come entity by entity, in the order of
/// ReferenceCell::entities, with mode_count() functions for each. Derivatives are by the reference coordinates: the
/// gradient in space is J^-T times them, with the Jacobian J from Mesh::map().
Tabulation tabulate(const Element& element, std::span<const Point> points);

namespace detail {

/// A function on a square or cube that is sign times a mode of the line along each axis. Those modes are 1 - x, x, and
/// then the one of each degree from 2 on.
struct TensorMode {
  std::array<int, 3> index{};
  double sign = 1;
};

/// Functions on a reference cell from which many elements choose theirs, so that they share tables and reference
/// matrices. There is one object for each set of functions, and it lives as long as the program.
class Basis {
 public:
  virtual ~Basis() = default;

  virtual Shape shape() const = 0;
  virtual int size() const = 0;
  /// Gradients are finite wherever they exist; at the apex of a pyramid or singular cell only values are meaningful.
  virtual void tabulate(std::span<const Point> points, Tabulation& result) const = 0;

  /// A rule on one entity of the cell (the cell itself too) that suits these functions as a rule exact to `degree`
  /// suits polynomials. The points are in the cell's coordinates; the weights sum to the measure of the entity's own
  /// reference cell. It lives as long as the program.
  virtual const Quadrature& rule(int entity, int degree) const = 0;

  /// The degree of the rule that integrates the product of any two functions, or of their derivatives, exactly.
  virtual int product_degree(bool derivatives) const = 0;

  /// Each function as a product, if all are such, so that sums over points or functions factorise. Otherwise empty.
  virtual std::span<const TensorMode> tensor_modes() const { return {}; }
};

/// An element's shape functions as a choice from a basis: function i is sign[i] times function column[i].
struct ElementBasis {
  const Basis* basis = nullptr;
  std::vector<int> column;
  std::vector<double> sign;
  std::array<int, max_cell_entities + 1> first{};  ///< The functions of entity e are first[e], ..., first[e + 1] - 1.

  /// With the functions of side nodes, which follow those of the last entity.
  int size() const { return static_cast<int>(column.size()); }
};

/// Fills `result`, reusing its storage. Cheap enough to call for every cell.
void select_basis(const Element& element, ElementBasis& result);

}  // namespace detail
}  // namespace lobatto
