#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/product_basis.hpp>
#include <lobatto/element/selection.hpp>

namespace lobatto::detail {
namespace {

/// The basis is shared by all elements that agree in this number.
std::uint64_t basis_key(const Element& element, const ReferenceCell& cell, const ModeSet& all) {
  std::uint64_t key = 128 * all.along[0] + all.total;
  for (int face = cell.first[2]; face < cell.first[3]; ++face) {
    const auto& v = cell.entities[face].vertices;
    if (v.size() == 3)
      for (int i = 0; i < 3; ++i) key = 2 * key + (element.order[v[i]] < element.order[v[(i + 1) % 3]]);
  }
  for (const int part :
       {static_cast<int>(element.shape), static_cast<int>(element.family), static_cast<int>(element.polynomials)})
    key = 16 * key + part;
  return key;
}

/// The set from which all entities of an element choose. Totals go in steps, so that few bases are needed.
ModeSet enclosing_set(const Element& element, const ReferenceCell& cell) {
  const int p = top_degree(element);
  int total = p;
  for (int e = cell.first[1]; e < cell.entity_count(); ++e) {
    const ModeSet& set = element.sets[e];
    if (set.total > 0 && highest(set) > p) throw InputError("a set of modes has a higher degree than its element");
    total = std::max<int>(total, set.total);
  }
  const int most = std::max(direction_count(cell.shape), 2) * p;
  total = element.polynomials == Polynomials::tensor ? most : std::min(p + (total - p + 2) / 3 * 3, most);
  const auto degree = static_cast<std::uint8_t>(p);
  return {{degree, degree, degree}, static_cast<std::uint8_t>(total)};
}

/// Edge mode i is even or odd as i is.
double parity(bool flipped, int i) { return flipped && i % 2 == 1 ? -1 : 1; }

}  // namespace

int top_degree(const Element& element) {
  const int count = reference_cell(element.shape).entity_count();
  return std::max<int>(1, *std::max_element(element.degrees.begin(), element.degrees.begin() + count));
}

SquareFrame square_frame(const Element& element, const std::vector<int>& vertices) {
  const auto rank = [&](int corner) { return element.order[vertices[corner]]; };
  int origin = 0;
  for (int corner = 1; corner < 4; ++corner)
    if (rank(corner) < rank(origin)) origin = corner;
  return {origin == 1 || origin == 2, origin > 1, rank(3 - origin) < rank(origin ^ 1)};
}

std::vector<int> by_rank(const Element& element, std::vector<int> vertices) {
  std::ranges::sort(vertices, {}, [&](int v) { return element.order[v]; });
  return vertices;
}

void select_hierarchical(const Element& element, ElementBasis& result) {
  static Memo<std::uint64_t, ProductBasis> bases;
  const ReferenceCell& cell = reference_cell(element.shape);
  const ModeSet all = enclosing_set(element, cell);
  const ProductBasis& basis = bases.get(basis_key(element, cell, all), [&] { return ProductBasis(element, all); });
  result.basis = &basis;
  result.column.resize(basis.size());
  result.sign.resize(basis.size());
  int size = 0;
  for (int e = 0; e < cell.entity_count(); ++e) {
    result.first[e] = size;
    const auto& vertices = cell.entities[e].vertices;
    const Shape shape = cell.entities[e].shape;
    const auto add = [&](int place, double sign) {
      result.column[size] = basis.first(e) + place;
      result.sign[size++] = sign;
    };
    if (direction_count(shape) == 1) {
      const int degree = element.sets[e].total > 0 ? highest(element.sets[e]) : element.degrees[e];
      const bool flipped = shape == Shape::line && element.order[vertices[0]] > element.order[vertices[1]];
      for (int i = 0, count = mode_count(shape, degree, element.polynomials); i < count; ++i)
        add(i, parity(flipped, i));
      continue;
    }
    const ModeSet set = set_of(element, e);
    const SquareFrame frame = shape == Shape::quadrilateral ? square_frame(element, vertices) : SquareFrame();
    const std::vector<int>& places = places_of(shape, set, all, element.polynomials, frame.transposed);
    const int x = frame.transposed ? 1 : 0;
    for (int i = 0; const ProductMode& mode : product_modes(shape, set, element.polynomials))
      add(places[i++], parity(frame.flip_x, mode.factors[x]) * parity(frame.flip_y, mode.factors[1 - x]));
  }
  result.column.resize(size);
  result.sign.resize(size);
  std::fill(result.first.begin() + cell.entity_count(), result.first.end(), result.size());
}

}  // namespace lobatto::detail
