#include <lobatto/element/node_products.hpp>

#include <algorithm>
#include <string>

#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>

namespace lobatto::detail {
namespace {

/// (w - root) / scale, where w is the function of degree 1 of a vertex: on a simplex, a barycentric coordinate.
struct Factor {
  int vertex = 0;
  double root = 0, scale = 1;
};
using Product = std::vector<Factor>;

/// The functions of another basis, followed by products.
class ExtendedBasis final : public Basis {
 public:
  ExtendedBasis(const Basis& modes, std::vector<Product> products) : modes_(modes), products_(std::move(products)) {}

  Shape shape() const override { return modes_.shape(); }
  int size() const override { return modes_.size() + static_cast<int>(products_.size()); }
  const Quadrature& rule(int entity, int degree) const override { return modes_.rule(entity, degree); }

  int product_degree(bool derivatives) const override {
    const auto longest = std::ssize(std::ranges::max(products_, {}, [](const Product& p) { return p.size(); }));
    return std::max(modes_.product_degree(derivatives), 2 * static_cast<int>(longest));
  }

  void tabulate(std::span<const Point> points, Tabulation& result) const override {
    Tabulation modes;
    modes_.tabulate(points, modes);
    const Tabulation linear = lobatto::tabulate(uniform_element(shape(), 1), points);
    const int n = result.points = modes.points, dimension = reference_cell(shape()).dimension;
    result.table.resize(modes.table.rows(), size());
    std::ranges::copy(modes.table.entries(), result.table.entries().begin());
    for (int i = modes_.size(); i < size(); ++i)
      for (int q = 0; q < n; ++q) {
        Dual<3> product = 1;
        for (const auto& [vertex, root, scale] : products_[i - modes_.size()]) {
          Dual<3> factor = linear.value(q, vertex) - root;
          for (int axis = 0; axis < dimension; ++axis) factor.slope[axis] = linear.derivative(axis, q, vertex);
          product *= factor / scale;
        }
        result.table(q, i) = product.value;
        for (int axis = 0; axis < dimension; ++axis) result.table((axis + 1) * n + q, i) = product.slope[axis];
      }
  }

 private:
  const Basis& modes_;
  std::vector<Product> products_;
};

/// The function that is 1 at one of an entity's nodes, and vanishes at the others and on the entity's boundary.
Product product_of(const std::vector<int>& vertices, const Tabulation& at_nodes, int node) {
  constexpr double same = 1e-10;
  Product product;
  for (const int vertex : vertices) {
    const auto column = at_nodes.table.column(vertex).first(at_nodes.points);
    std::vector<double> levels(column.begin(), column.end());
    std::ranges::sort(levels);
    product.push_back({vertex, 0, column[node]});
    for (const double level : levels)
      if (level > product.back().root + same && level < column[node] - same)
        product.push_back({vertex, level, column[node] - level});
  }
  return product;
}

}  // namespace

void check_products(const Element& element) {
  for (const Design::Nodes& placed : element.design->nodes) {
    if (!placed.product) continue;
    if (placed.entity != Shape::triangle && placed.entity != Shape::tetrahedron)
      throw InputError("the design asks for products inside a " + std::string(to_string(placed.entity)) +
                       "; they are defined inside triangles and tetrahedra");
    if (is_hierarchical(element.family) || element.singular != Singular::none)
      throw InputError("the design asks for products; they need a Lagrange family, without singular elements");
  }
}

bool has_products(const Element& element, int entity) {
  if (!element.design) return false;
  const Shape shape = reference_cell(element.shape).entities[entity].shape;
  for (const Design::Nodes& placed : element.design->nodes)
    if (placed.entity == shape && placed.degree == element.degrees[entity]) return placed.product;
  return false;
}

std::unique_ptr<Basis> with_products(const Element& element, std::span<const Point> nodes, ElementBasis& functions) {
  const ReferenceCell& cell = reference_cell(element.shape);
  std::vector<Product> products;
  for (int e = cell.first[2]; e < cell.entity_count(); ++e) {
    const int first = functions.first[e], count = functions.first[e + 1] - first;
    if (count == 0 || !has_products(element, e)) continue;
    const Tabulation at_nodes = tabulate(uniform_element(element.shape, 1), nodes.subspan(first, count));
    for (int i = 0; i < count; ++i) {
      functions.column[first + i] = functions.basis->size() + static_cast<int>(products.size());
      functions.sign[first + i] = 1;
      products.push_back(product_of(cell.entities[e].vertices, at_nodes, i));
    }
  }
  if (products.empty()) return nullptr;
  auto basis = std::make_unique<ExtendedBasis>(*functions.basis, std::move(products));
  functions.basis = basis.get();
  return basis;
}

}  // namespace lobatto::detail
