#include <algorithm>

#include <lobatto/element/memo.hpp>
#include <lobatto/element/product_basis.hpp>
#include <lobatto/element/selection.hpp>

namespace lobatto::detail {
namespace {

/// The basis is shared by all elements that agree in this number.
std::uint64_t basis_key(const Element& element, const ReferenceCell& cell) {
  std::uint64_t key = top_degree(element);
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

/// For each mode (i, j) of a square, the place of (j, i).
std::vector<int> transposed_modes(Polynomials polynomials) {
  const auto& modes = product_modes(Shape::quadrilateral, polynomials);
  std::vector<int> places;
  for (const ProductMode& mode : modes) {
    const std::array<int, 3> mirror{mode.factors[1], mode.factors[0], 0};
    places.push_back(static_cast<int>(std::ranges::find(modes, mirror, &ProductMode::factors) - modes.begin()));
  }
  return places;
}

/// Edge mode i is even or odd as i is.
double parity(bool flipped, int i) { return flipped && i % 2 == 1 ? -1 : 1; }

void select_square(const SquareFrame& frame, Polynomials polynomials, int first, std::span<int> columns,
                   double* signs) {
  static const std::vector<int> mirrors[] = {transposed_modes(Polynomials::trunk),
                                             transposed_modes(Polynomials::tensor)};
  static const ProductMode* const lists[] = {product_modes(Shape::quadrilateral, Polynomials::trunk).data(),
                                             product_modes(Shape::quadrilateral, Polynomials::tensor).data()};
  const bool tensor = polynomials == Polynomials::tensor;
  for (int i = 0; i < std::ssize(columns); ++i) {
    const int own = frame.transposed ? mirrors[tensor][i] : i;
    columns[i] = first + own;
    signs[i] =
        parity(frame.flip_x, lists[tensor][own].factors[0]) * parity(frame.flip_y, lists[tensor][own].factors[1]);
  }
}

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
  const ProductBasis& basis = bases.get(basis_key(element, cell), [&] { return ProductBasis(element); });
  result.basis = &basis;
  result.column.resize(basis.size());
  result.sign.resize(basis.size());
  int size = 0;
  for (int e = 0; e < cell.entity_count(); ++e) {
    const int first = result.first[e] = size;
    const auto& vertices = cell.entities[e].vertices;
    const Shape shape = cell.entities[e].shape;
    const int count = mode_count(shape, element.degrees[e], element.polynomials);
    size += count;
    if (shape == Shape::quadrilateral && count > 0) {
      select_square(square_frame(element, vertices), element.polynomials, basis.first(e),
                    std::span(result.column).subspan(first, count), &result.sign[first]);
      continue;
    }
    const bool flipped = shape == Shape::line && element.order[vertices[0]] > element.order[vertices[1]];
    for (int i = 0; i < count; ++i) {
      result.column[first + i] = basis.first(e) + i;
      result.sign[first + i] = parity(flipped, i);
    }
  }
  result.column.resize(size);
  result.sign.resize(size);
  std::fill(result.first.begin() + cell.entity_count(), result.first.end(), result.size());
}

}  // namespace lobatto::detail
