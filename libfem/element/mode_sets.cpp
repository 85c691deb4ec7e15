#include <lobatto/element/mode_sets.hpp>

#include <algorithm>
#include <bit>
#include <map>
#include <string>
#include <tuple>

#include <lobatto/core/error.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/selection.hpp>
#include <lobatto/element/simplex_modes.hpp>

namespace lobatto {

using namespace detail;

namespace {

std::uint8_t narrow(int degree) { return static_cast<std::uint8_t>(degree); }

ModeSet one_degree(int degree) { return {{narrow(degree), 1, 1}, narrow(degree)}; }

int sum_along(Shape shape, const ModeSet& set) {
  int sum = 0;
  for (int d = 0; d < direction_count(shape); ++d) sum += set.along[d];
  return sum;
}

std::uint32_t key_of(const ModeSet& set) { return std::bit_cast<std::uint32_t>(set); }

std::vector<ProductMode> pyramid_modes(int highest_degree) {
  std::vector<ProductMode> modes;
  for (int degree = 3; degree <= highest_degree; ++degree)
    for (int i = 2; i < degree; ++i)
      for (int j = 2; j < degree; ++j)
        modes.push_back({{i - 2, j - 2, height_index(std::max(i, j), degree - std::max(i, j))}, one_degree(degree)});
  return modes;
}

std::vector<ProductMode> make_product_modes(Shape entity, const ModeSet& set, Polynomials order) {
  if (entity == Shape::point) return {{{}, one_degree(1)}};
  if (order == Polynomials::mid_edge && entity != Shape::line) return {};
  if (entity == Shape::pyramid) return pyramid_modes(highest(set));

  std::vector<ProductMode> modes(1);
  for (int factor = 0; const int dimension : simplex_dimensions(entity)) {
    std::vector<ProductMode> longer;
    for (const ProductMode& mode : modes) {
      for (int own = 1, index = 0; own <= set.along[factor] && mode.degrees.total + own <= set.total; ++own) {
        for (; index < simplex_mode_count(dimension + 1, own); ++index) {
          ProductMode& next = longer.emplace_back(mode);
          next.factors[factor] = index;
          next.degrees.along[factor] = narrow(own);
          next.degrees.total = narrow(mode.degrees.total + own);
        }
      }
    }
    modes = std::move(longer);
    ++factor;
  }
  std::ranges::stable_sort(modes, {}, [&](const ProductMode& mode) -> int {
    return order == Polynomials::tensor ? highest(mode.degrees) : mode.degrees.total;
  });
  return modes;
}

/// The cell's direction in which one of the axes of an entity runs.
int direction_along(const ReferenceCell& cell, int entity, int axis) {
  const Point tangent = cell.tangent(entity, axis);
  return direction_of_axis(cell.shape, tangent[0] != 0 ? 0 : tangent[1] != 0 ? 1 : 2);
}

}  // namespace

ModeSet mode_set(Shape entity, std::array<int, 3> degrees, Polynomials polynomials) {
  ModeSet set;
  for (int d = 0; d < direction_count(entity); ++d) {
    if (degrees[d] < 1 || degrees[d] > highest_element_degree)
      throw InputError("a set of modes has the degree " + std::to_string(degrees[d]) + "; expected 1 to " +
                       std::to_string(highest_element_degree));
    set.along[d] = narrow(degrees[d]);
  }
  set.total = polynomials == Polynomials::tensor ? narrow(sum_along(entity, set)) : std::ranges::max(set.along);
  return set;
}

int mode_count(Shape entity, const ModeSet& set) {
  if (direction_count(entity) == 1) return mode_count(entity, highest(set), Polynomials::trunk);
  return static_cast<int>(product_modes(entity, set, Polynomials::trunk).size());
}

namespace detail {

std::span<const int> simplex_dimensions(Shape shape) {
  static const std::vector<int> dimensions[] = {{0}, {1}, {2}, {1, 1}, {3}, {1, 1, 1}, {2, 1}, {1, 1}};
  return dimensions[static_cast<int>(shape)];
}

int direction_count(Shape shape) {
  return shape == Shape::hexahedron ? 3 : shape == Shape::quadrilateral || shape == Shape::prism ? 2 : 1;
}

int direction_of_axis(Shape shape, int axis) {
  return direction_count(shape) == 1 ? 0 : shape == Shape::prism ? axis / 2 : axis;
}

const std::vector<ProductMode>& product_modes(Shape entity, const ModeSet& set, Polynomials order) {
  static Memo<std::tuple<Shape, std::uint32_t, Polynomials>, std::vector<ProductMode>> modes;
  return modes.get({entity, key_of(set), order}, [&] { return make_product_modes(entity, set, order); });
}

const std::vector<ProductMode>& product_modes(Shape entity, Polynomials polynomials) {
  constexpr int p = highest_element_degree;
  return product_modes(entity, mode_set(entity, {p, p, p}, polynomials), polynomials);
}

const std::vector<int>& places_of(Shape entity, const ModeSet& set, const ModeSet& within, Polynomials order,
                                  bool transposed) {
  static Memo<std::tuple<std::uint32_t, std::uint32_t, Shape, Polynomials, bool>, std::vector<int>> places;
  return places.get({key_of(set), key_of(within), entity, order, transposed}, [&] {
    std::map<std::array<int, 3>, int> numbers;
    for (int k = 0; const ProductMode& mode : product_modes(entity, within, order)) numbers[mode.factors] = k++;
    std::vector<int> result;
    for (ProductMode mode : product_modes(entity, set, order)) {
      if (transposed) std::swap(mode.factors[0], mode.factors[1]);
      const auto found = numbers.find(mode.factors);
      result.push_back(found == numbers.end() ? -1 : found->second);
    }
    return result;
  });
}

ModeSet first_mode_set(Shape entity) {
  if (entity == Shape::pyramid) return one_degree(3);
  ModeSet set;
  for (int d = 0; const int dimension : simplex_dimensions(entity)) set.along[d++] = narrow(dimension + 1);
  set.total = narrow(sum_along(entity, set));
  return set;
}

bool holds(const ModeSet& set, const ModeSet& part) { return join(set, part) == set; }

ModeSet join(const ModeSet& a, const ModeSet& b) {
  return {{std::max(a.along[0], b.along[0]), std::max(a.along[1], b.along[1]), std::max(a.along[2], b.along[2])},
          std::max(a.total, b.total)};
}

ModeSet meet(const ModeSet& a, const ModeSet& b) {
  return {{std::min(a.along[0], b.along[0]), std::min(a.along[1], b.along[1]), std::min(a.along[2], b.along[2])},
          std::min(a.total, b.total)};
}

ModeSet shifted(Shape entity, const ModeSet& set, int amount, Polynomials polynomials) {
  if (entity == Shape::point) return set;
  ModeSet result;
  for (int d = 0; d < direction_count(entity); ++d)
    result.along[d] = narrow(std::clamp(set.along[d] + amount, 1, highest_element_degree));
  const int most = sum_along(entity, result);
  result.total = narrow(polynomials == Polynomials::tensor ? most : std::clamp(set.total + amount, 1, most));
  return result;
}

int highest(const ModeSet& set) { return std::min(std::ranges::max(set.along), set.total); }

ModeSet set_of(const Element& element, int entity) {
  if (element.sets[entity].total > 0) return element.sets[entity];
  const int p = std::max<int>(element.degrees[entity], 1);
  return mode_set(reference_cell(element.shape).entities[entity].shape, {p, p, p}, element.polynomials);
}

Frame::Frame(const Element& element, int entity) {
  const ReferenceCell& cell = reference_cell(element.shape);
  const ReferenceEntity& own = cell.entities[entity];
  size_ = direction_count(own.shape);
  if (direction_count(cell.shape) == 1 || own.dimension == 0) return;
  if (own.dimension == 3) {
    directions_ = {0, 1, 2};
    return;
  }
  for (int d = 0; d < size_; ++d) directions_[d] = direction_along(cell, entity, d);
  if (size_ == 2 && square_frame(element, own.vertices).transposed) std::swap(directions_[0], directions_[1]);
}

ModeSet Frame::to_cell(const ModeSet& set) const {
  ModeSet result{.total = set.total};
  for (int d = 0; d < size_; ++d)
    result.along[directions_[d]] = std::max(result.along[directions_[d]], std::min(set.along[d], set.total));
  // The base of a pyramid has both directions in the cell's only one.
  if (size_ == 2 && directions_[0] == directions_[1]) result.total = result.along[0];
  return result;
}

ModeSet Frame::from_cell(const ModeSet& set) const {
  ModeSet result;
  int sum = 0;
  for (int d = 0; d < size_; ++d) sum += result.along[d] = std::min(set.along[directions_[d]], set.total);
  result.total = narrow(std::min<int>(set.total, sum));
  return result;
}

}  // namespace detail
}  // namespace lobatto
