#pragma once

#include <array>
#include <span>
#include <vector>

#include <lobatto/element/element.hpp>

/// The arithmetic of ModeSet: which modes a set holds, where they lie in another, and how it looks from a cell.
namespace lobatto::detail {

/// The dimensions of the simplices whose product a shape is. A pyramid counts as its base.
std::span<const int> simplex_dimensions(Shape shape);

/// The number of degrees in ModeSet::along that a shape has, and the one that a reference axis belongs to.
int direction_count(Shape shape);
int direction_of_axis(Shape shape, int axis);

/// One mode of a product of simplices: a mode of each of them, by number.
struct ProductMode {
  std::array<int, 3> factors{};
  ModeSet degrees;  ///< The least set that holds it.
};

/// The modes of a set. Tensor polynomials are sorted by their highest degree, and all others by the sum. The list lives
/// as long as the program.
const std::vector<ProductMode>& product_modes(Shape entity, const ModeSet& set, Polynomials order);
/// Those of the highest degree of an element.
const std::vector<ProductMode>& product_modes(Shape entity, Polynomials polynomials);

/// For each mode of `set`, its number among those of `within`, or -1. With `transposed`, the mode (i, j) of a square is
/// looked for as (j, i). The list lives as long as the program.
const std::vector<int>& places_of(Shape entity, const ModeSet& set, const ModeSet& within, Polynomials order,
                                  bool transposed = false);

/// The set of the first mode inside an entity.
ModeSet first_mode_set(Shape entity);
/// Whether all degrees of `part` are at most those of `set`.
bool holds(const ModeSet& set, const ModeSet& part);
/// The greater and the lesser of each degree.
ModeSet join(const ModeSet& a, const ModeSet& b);
ModeSet meet(const ModeSet& a, const ModeSet& b);
/// All degrees changed by one amount, and kept from 1 to the highest of an element. A tensor set stays one.
ModeSet shifted(Shape entity, const ModeSet& set, int amount, Polynomials polynomials);
/// The highest degree in any direction.
int highest(const ModeSet& set);

/// The set of one of an element's entities, be it stated or implied by the degree.
ModeSet set_of(const Element& element, int entity);

/// How the directions of an entity lie among those of its cell. For a cell itself, those are the reference axes, which
/// a quadrilateral's own directions may transpose.
class Frame {
 public:
  /// Of the element, only the shape and the order of the vertices are read.
  Frame(const Element& element, int entity);

  int operator[](int direction) const { return directions_[direction]; }
  int size() const { return size_; }
  /// A set of the entity, with degree 1 in the cell's other directions.
  ModeSet to_cell(const ModeSet& set) const;
  /// What a set of the cell leaves on the entity.
  ModeSet from_cell(const ModeSet& set) const;

 private:
  int size_;
  std::array<int, 3> directions_{};
};

}  // namespace lobatto::detail
