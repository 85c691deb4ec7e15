#include <lobatto/element/product_basis.hpp>

#include <algorithm>

#include <lobatto/element/selection.hpp>
#include <lobatto/element/simplex_modes.hpp>

namespace lobatto::detail {
namespace {

using Jet = Dual<3, Pack>;  // At a pack of points.
using Points = Vector<Pack, 3>;
using Simplices = std::vector<std::vector<int>>;

// The coordinates of a cell. On a product of simplices, 4 f + i is barycentric coordinate i of simplex f. A pyramid is
// the cone over a square with the coordinates X = x / s and Y = y / s, where s = 1 - z. It has the square's, and:
constexpr int shrunk = 2;          // added to one of the square's: the same times s
constexpr int pyramid_vertex = 8;  // plus a vertex: that vertex's function
constexpr int apex = pyramid_vertex + 4;
using Coordinates = std::array<Jet, apex + 1>;

void product_coordinates(Shape shape, const Points& x, Coordinates& l) {
  int axis = 0, first = 0;
  for (const int dimension : simplex_dimensions(shape)) {
    l[first] = 1;
    for (int i = 1; i <= dimension; ++i, ++axis) {
      l[first + i] = Jet::variable(x[axis], axis);
      l[first] -= l[first + i];
    }
    first += 4;
  }
}

void pyramid_coordinates(const Points& x, Coordinates& l) {
  // At the apex, take the limit along the line from the middle of the base.
  const auto at_apex = (1 - x[2]) * (1 - x[2]) < 1e-28;
  Jet s = 1.0 - Jet::variable(x[2], 2);
  s.value = at_apex ? 1e-20 : s.value;
  for (int axis = 0, first = 0; axis < 2; ++axis, first += 4) {
    l[first + 1 + shrunk] = Jet::variable(at_apex ? s.value / 2 : x[axis], axis);
    l[first + shrunk] = s - l[first + 1 + shrunk];
    l[first + 1] = l[first + 1 + shrunk] / s;
    l[first] = 1.0 - l[first + 1];
  }
  for (int v = 0; v < 4; ++v) l[pyramid_vertex + v] = l[(v == 1 || v == 2) + shrunk] * l[4 + (v > 1)];
  l[apex] = Jet::variable(x[2], 2);
}

/// The third factor of a pyramid's base and inner modes, whose other two have degrees up to m: s^m for the base
/// (k = 0), and s^m times polynomials of degree k that vanish on the base.
void height_modes(int degree, const Jet& z, Jet* modes) {
  const Jet s = 1.0 - z;
  std::array<Jet, highest_element_degree> inner;
  Jet power = s;
  for (int m = 2; m <= degree; ++m) {
    modes[height_index(m, 0)] = power *= s;
    scaled_jacobi(2 * m, 1, z - s, Jet(1), power * z, degree - m, inner.data());
    for (int k = 1; m + k <= degree; ++k) modes[height_index(m, k)] = inner[k - 1];
  }
}

/// For each simplex of the cell, the coordinates that do not vanish on the vertices, in their order.
Simplices coordinates_on(Shape shape, const std::vector<int>& vertices) {
  Simplices simplices;
  int axis = 0;
  for (const int dimension : simplex_dimensions(shape)) {
    std::vector<int> coordinates;
    for (const int v : vertices) {
      int coordinate = 4 * static_cast<int>(simplices.size());
      for (int i = 0; i < dimension; ++i) coordinate += reference_cell(shape).vertices[v][axis + i] > 0 ? i + 1 : 0;
      if (std::ranges::count(coordinates, coordinate) == 0) coordinates.push_back(coordinate);
    }
    simplices.push_back(coordinates);
    axis += dimension;
  }
  return simplices;
}

/// The same on a pyramid, where the empty simplex stands for the height modes.
Simplices pyramid_coordinates_on(const std::vector<int>& vertices) {
  std::vector<int> base = vertices;
  std::erase(base, 4);
  if (base.size() < 2) {
    std::vector<int> coordinates = vertices;
    for (int& v : coordinates) v += pyramid_vertex;
    return {coordinates};
  }
  Simplices simplices = coordinates_on(Shape::quadrilateral, base);
  if (base.size() == 4) {
    simplices.emplace_back();
    return simplices;
  }
  auto& along = simplices[simplices[0].size() == 2 ? 0 : 1];
  for (int& coordinate : along) coordinate += shrunk;
  if (vertices.size() == 3) along.insert(along.begin() + (std::ranges::find(vertices, 4) - vertices.begin()), apex);
  return simplices;
}

/// The simplices whose modes multiply to an entity's: those along its own axes in turn, then those that blend.
Simplices simplices_of(const Element& element, const ReferenceEntity& entity) {
  const auto vertices = entity.shape == Shape::triangle ? by_rank(element, entity.vertices) : entity.vertices;
  const bool pyramid = element.shape == Shape::pyramid;
  Simplices simplices = pyramid ? pyramid_coordinates_on(vertices) : coordinates_on(element.shape, vertices);
  std::ranges::stable_partition(simplices, [](const auto& simplex) { return simplex.size() > 1; });
  if (entity.shape == Shape::quadrilateral) {
    const Simplices side = coordinates_on(element.shape, {vertices[0], vertices[1]});
    if (std::ranges::count(side, simplices[0]) == 0) std::swap(simplices[0], simplices[1]);
  }
  return simplices;
}

/// A product of modes of vertices and edges of lines.
TensorMode tensor_mode(const Simplices& simplices, const std::array<int, 3>& factors) {
  TensorMode mode;
  for (int f = 0; f < std::ssize(simplices); ++f) {
    const int axis = simplices[f][0] / 4, start = simplices[f][0] % 4;
    mode.index[axis] = simplices[f].size() == 1 ? start : factors[f] + 2;
    if (simplices[f].size() == 2 && start == 1 && factors[f] % 2 == 1) mode.sign = -mode.sign;
  }
  return mode;
}

}  // namespace

ProductBasis::ProductBasis(const Element& element, const ModeSet& all)
    : shape_(element.shape), family_(element.family), degree_(all.along[0]) {
  for (const ReferenceEntity& entity : reference_cell(shape_).entities) {
    first_.push_back(size());
    const std::vector<ProductMode>& modes = product_modes(entity.shape, all, element.polynomials);
    if (modes.empty()) continue;
    const Simplices simplices = simplices_of(element, entity);
    std::array<int, 3> offsets{};
    for (int f = 0; f < std::ssize(simplices); ++f) offsets[f] = offset_of(simplices[f]);

    for (const ProductMode& mode : modes) {
      std::array<int, 3> factors = mode.factors;
      if (shape_ == Shape::pyramid && entity.shape == Shape::quadrilateral)
        factors[2] = height_index(std::max(factors[0], factors[1]) + 2, 0);
      functions_.push_back({offsets[0] + factors[0], offsets[1] + factors[1], offsets[2] + factors[2]});
      if (shape_ == Shape::quadrilateral || shape_ == Shape::hexahedron)
        tensor_modes_.push_back(tensor_mode(simplices, factors));
      if (shape_ == Shape::prism) add_prism_mode(simplices, factors);
    }
  }
}

void ProductBasis::add_prism_mode(const Simplices& simplices, const std::array<int, 3>& factors) {
  const int line = simplices[0][0] < 4 ? 1 : 0;
  const TensorMode along = tensor_mode({simplices[line]}, {factors[line]});
  const std::array across{functions_.back()[1 - line], 0, 0};
  const auto place = std::ranges::find(across_, across) - across_.begin();
  if (place == std::ssize(across_)) across_.push_back(across);
  prism_modes_.push_back({static_cast<int>(place), along.index[1], along.sign});
}

int ProductBasis::offset_of(const std::vector<int>& coordinates) {
  const auto known = std::ranges::find(simplices_, coordinates, &Simplex::coordinates);
  if (known != simplices_.end()) return known->offset;
  simplices_.push_back({coordinates, factor_count_});
  const int n = static_cast<int>(coordinates.size());
  factor_count_ += n > 0 ? simplex_mode_count(n, degree_) : height_index(degree_ + 1, 0);
  return simplices_.back().offset;
}

void ProductBasis::evaluate_factors(const Points& x, Jet* factors) const {
  Coordinates all;
  if (shape_ == Shape::pyramid)
    pyramid_coordinates(x, all);
  else
    product_coordinates(shape_, x, all);

  factors[0] = 1;
  std::array<Jet, 4> own;
  for (const Simplex& simplex : simplices_) {
    const int n = static_cast<int>(simplex.coordinates.size());
    for (int i = 0; i < n; ++i) own[i] = all[simplex.coordinates[i]];
    if (n > 0)
      simplex_modes(family_, degree_, n, own, factors + simplex.offset);
    else
      height_modes(degree_, all[apex], factors + simplex.offset);
  }
}

void ProductBasis::tabulate(std::span<const Point> points, Tabulation& result) const {
  result.points = static_cast<int>(points.size());
  tabulate(functions_, reference_cell(shape_).dimension, points, result.table);
}

Dense ProductBasis::tabulate_across(std::span<const Point> points) const {
  Dense table;
  tabulate(across_, 2, points, table);
  return table;
}

void ProductBasis::tabulate(std::span<const std::array<int, 3>> functions, int dimension, std::span<const Point> points,
                            Dense& table) const {
  const int n = static_cast<int>(points.size());
  table.resize((dimension + 1) * n, static_cast<int>(functions.size()));

  thread_local std::vector<Jet> factors;
  factors.resize(std::max<std::size_t>(factors.size(), factor_count_));
  // The last pack comes first, so that the others overwrite what it spills into the next run of rows.
  for (int start = padded(n) - pack_size; start >= 0; start -= pack_size) {
    Points x;
    for (int axis = 0; axis < 3; ++axis)
      for (int q = 0; q < pack_size; ++q) x[axis][q] = points[std::min(start + q, n - 1)][axis];
    evaluate_factors(x, factors.data());
    for (int i = 0; i < table.columns(); ++i) {
      const auto [a, b, c] = functions[i];
      Jet value = factors[a];
      if (b > 0) value *= factors[b];
      if (c > 0) value *= factors[c];
      store(value.value, &table(start, i));
      for (int axis = 0; axis < dimension; ++axis) store(value.slope[axis], &table((axis + 1) * n + start, i));
    }
  }
}

int ProductBasis::product_degree(bool derivatives) const {
  return 2 * (derivatives && reference_cell(shape_).is_simplex() ? degree_ - 1 : degree_);
}

}  // namespace lobatto::detail
