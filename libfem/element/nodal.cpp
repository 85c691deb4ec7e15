#include <lobatto/element/nodal.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/node_products.hpp>
#include <lobatto/element/selection.hpp>

namespace lobatto {

using detail::Op;

namespace {

/// The inverse of a block of values, which must reproduce the identity to a few digits at least.
Dense nodal_inverse(ConstDenseView values) {
  Dense inverse(values.rows, values.columns), product(values.rows, values.columns);
  detail::copy(values, inverse);
  bool good = detail::invert(inverse);
  detail::multiply(1, values, Op::plain, inverse, Op::plain, 0, product);
  for (int i = 0; i < values.rows; ++i) product(i, i) -= 1;
  good = good && std::ranges::all_of(product.entries(), [](double error) { return std::abs(error) < 1e-5; });
  if (!good)
    throw InputError(std::to_string(values.rows) +
                     " nodes do not determine as many functions; move apart those that coincide or lie on one curve");
  return inverse;
}

}  // namespace

Dense ranking_transformation(ConstDenseView values, std::span<const int> ranks) {
  const int n = values.rows;
  if (values.columns != n)
    throw InputError(std::to_string(values.columns) + " functions are given at " + std::to_string(n) +
                     " nodes; expected one node for each function");
  std::vector<int> starts{0};
  starts.insert(starts.end(), ranks.begin(), ranks.end());
  starts.push_back(n);
  if (!std::ranges::is_sorted(starts))
    throw InputError("the ranks of " + std::to_string(n) + " functions must ascend from 0 to at most that number");

  // From the highest rank down: make a group nodal by itself, then clear it at the nodes of the later ones.
  Dense result(n, n), beyond;
  for (auto group = std::ssize(starts) - 2; group >= 0; --group) {
    const int first = starts[group], end = starts[group + 1], count = end - first;
    if (count == 0) continue;
    const Dense own = nodal_inverse(values.block(first, first, count, count));
    detail::copy(own, result.block(first, first, count, count));
    if (end == n) continue;
    beyond.resize(n - end, count);
    detail::multiply(1, values.block(end, first, n - end, count), Op::plain, own, Op::plain, 0, beyond);
    detail::multiply(-1, result.block(end, end, n - end, n - end), Op::plain, beyond, Op::plain, 0,
                     result.block(end, first, n - end, count));
  }
  return result;
}

namespace detail {
namespace {

void select_modes(const Element& hierarchical, ElementBasis& result) {
  (hierarchical.singular == Singular::none ? select_hierarchical : select_singular)(hierarchical, result);
}

/// The nodal functions that span the same space as a hierarchical element, with the products of its design.
class NodalBasis final : public Basis {
 public:
  NodalBasis(const Element& hierarchical, const std::vector<Point>& nodes) {
    ElementBasis modes;
    select_modes(hierarchical, modes);
    products_ = with_products(hierarchical, nodes, modes);
    modes_ = modes.basis;
    const int n = modes.size();
    Tabulation all;
    modes_->tabulate(nodes, all);
    Dense values(n, n);
    for (int i = 0; i < n; ++i)
      for (int a = 0; a < n; ++a) values(a, i) = modes.sign[i] * all.value(a, modes.column[i]);
    const Dense own = ranking_transformation(values, modes.first);
    coefficients_.assign(modes_->size(), n);
    for (int a = 0; a < n; ++a)
      for (int i = 0; i < n; ++i) coefficients_(modes.column[i], a) = modes.sign[i] * own(i, a);
  }

  Shape shape() const override { return modes_->shape(); }
  int size() const override { return coefficients_.columns(); }
  void tabulate(std::span<const Point> points, Tabulation& result) const override {
    thread_local Tabulation modes;
    modes_->tabulate(points, modes);
    result.points = modes.points;
    result.table.resize(modes.table.rows(), size());
    multiply(1, modes.table, Op::plain, coefficients_, Op::plain, 0, result.table);
  }
  const Quadrature& rule(int entity, int degree) const override { return modes_->rule(entity, degree); }
  int product_degree(bool derivatives) const override { return modes_->product_degree(derivatives); }

 private:
  std::unique_ptr<Basis> products_;
  const Basis* modes_ = nullptr;
  Dense coefficients_;
};

/// The hierarchical element with the same span. Where an edge or face has a higher degree than what it bounds, or has
/// products, the span depends on the family, and Szabo and Babuska's edge functions are those of Okabe.
Element hierarchical_form(Element element) {
  const ReferenceCell& cell = reference_cell(element.shape);
  bool nested = element.polynomials != Polynomials::mid_edge;
  for (int e = cell.first[2]; e < cell.entity_count(); ++e) nested = nested && !has_products(element, e);
  for (int e = cell.first[2]; e < cell.entity_count(); ++e)
    for (const int part : cell.entities[e].closure) nested = nested && element.degrees[part] <= element.degrees[e];
  element.family = nested ? Family::orthogonal : Family::szabo_babuska;
  if (nested) element.order = Element().order;
  return element;
}

/// Elements that differ only in orientation have the same nodes in another order, and share a basis.
ElementBasis make_selection(const Element& element) {
  using Place = std::array<long long, 3>;
  static Memo<std::pair<Element, std::vector<Place>>, NodalBasis> bases;

  const Element hierarchical = hierarchical_form(element);
  ElementBasis result;
  select_modes(hierarchical, result);
  const std::vector<Point> points = nodes(element);
  const auto place = [&](int i) {
    return Place{std::llround(1e13 * points[i][0]), std::llround(1e13 * points[i][1]),
                 std::llround(1e13 * points[i][2])};
  };
  std::vector<int> sorted(points.size());
  std::iota(sorted.begin(), sorted.end(), 0);
  for (int e = 0; e < max_cell_entities; ++e)
    std::ranges::sort(sorted.begin() + result.first[e], sorted.begin() + result.first[e + 1], {}, place);

  std::vector<Place> places;
  std::vector<Point> sorted_points;
  for (int column = 0; column < result.size(); ++column) {
    result.column[sorted[column]] = column;
    result.sign[column] = 1;
    places.push_back(place(sorted[column]));
    sorted_points.push_back(points[sorted[column]]);
  }
  result.basis = &bases.get({hierarchical, places}, [&] { return NodalBasis(hierarchical, sorted_points); });
  return result;
}

}  // namespace

void select_nodal(const Element& element, ElementBasis& result) {
  static Memo<Element, ElementBasis> selections;
  result = selections.get(element, [&] { return make_selection(element); });
}

}  // namespace detail
}  // namespace lobatto
