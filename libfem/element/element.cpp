#include <lobatto/element/element.hpp>

#include <algorithm>
#include <string>

#include <lobatto/core/error.hpp>
#include <lobatto/element/node_products.hpp>
#include <lobatto/element/selection.hpp>
#include <lobatto/element/simplex_modes.hpp>

namespace lobatto {
namespace {

using detail::simplex_mode_count;

void check_degree(int degree) {
  if (degree < 1 || degree > highest_element_degree)
    throw InputError("an element has the degree " + std::to_string(degree) + "; expected 1 to " +
                     std::to_string(highest_element_degree));
}

}  // namespace

Element uniform_element(Shape shape, int degree, Family family, Polynomials polynomials) {
  check_degree(degree);
  Element element{shape, family, polynomials};
  const ReferenceCell& cell = reference_cell(shape);
  for (int e = 0; e < cell.entity_count(); ++e) element.degrees[e] = e < cell.vertex_count() ? 1 : degree;
  return element;
}

int mode_count(Shape entity, int degree, Polynomials polynomials, Singular singular) {
  if (entity == Shape::point) return 1;
  const int edge = simplex_mode_count(2, degree);
  if (entity == Shape::line) return edge;
  if (polynomials == Polynomials::mid_edge) return 0;
  const bool tensor = polynomials == Polynomials::tensor;
  switch (detail::is_collapsed(singular, polynomials) ? Shape::quadrilateral : entity) {
    case Shape::triangle:
      return simplex_mode_count(3, degree);
    case Shape::quadrilateral:
      return tensor ? edge * edge : simplex_mode_count(3, degree - 1);
    case Shape::tetrahedron:
      return simplex_mode_count(4, degree);
    case Shape::hexahedron:
      return tensor ? edge * edge * edge : simplex_mode_count(4, degree - 2);
    case Shape::prism:
      return tensor ? edge * simplex_mode_count(3, degree) : simplex_mode_count(4, degree - 1);
    default:
      return simplex_mode_count(3, degree) * (2 * degree - 3) / 3;
  }
}

Tabulation tabulate(const Element& element, std::span<const Point> points) {
  detail::ElementBasis chosen;
  detail::select_basis(element, chosen);
  Tabulation all;
  chosen.basis->tabulate(points, all);
  Tabulation result{Dense(all.table.rows(), chosen.size()), all.points};
  for (int i = 0; i < chosen.size(); ++i)
    for (int row = 0; row < all.table.rows(); ++row)
      result.table(row, i) = chosen.sign[i] * all.table(row, chosen.column[i]);
  return result;
}

void detail::select_basis(const Element& element, ElementBasis& result) {
  const ReferenceCell& cell = reference_cell(element.shape);
  for (int e = cell.vertex_count(); e < cell.entity_count(); ++e) check_degree(element.degrees[e]);
  if ((!element.side_nodes.empty() || !is_hierarchical(element.family) || element.singular != Singular::none) &&
      std::ranges::any_of(element.sets, [](const ModeSet& set) { return set.total > 0; }))
    throw InputError("sets of modes need a hierarchical family, and an element that is not singular");
  if (element.design) check_products(element);
  if (!element.side_nodes.empty())
    select_with_side_nodes(element, result);
  else if (!is_hierarchical(element.family))
    select_nodal(element, result);
  else if (element.singular != Singular::none)
    select_singular(element, result);
  else
    select_hierarchical(element, result);
}

}  // namespace lobatto
