#include <lobatto/element/quadrature.hpp>

#include <algorithm>
#include <tuple>

#include <lobatto/element/jacobi.hpp>
#include <lobatto/element/memo.hpp>
#include <lobatto/element/symmetric_rules.hpp>

namespace lobatto {
namespace {

enum class Sweep { cylinder, cone };

/// The rule on a base swept along the next axis.
Quadrature swept(Shape base, Sweep sweep, int degree) {
  const int axis = reference_cell(base).dimension;
  const Quadrature& across = quadrature(base, degree);
  const Quadrature along = detail::gauss_jacobi(degree / 2 + 1, sweep == Sweep::cone ? axis : 0);
  Quadrature rule;
  for (int k = 0; k < along.size(); ++k) {
    const double height = along.points[k][0];
    for (int q = 0; q < across.size(); ++q) {
      Point x = (sweep == Sweep::cone ? 1 - height : 1.0) * across.points[q];
      x[axis] = height;
      rule.points.push_back(x);
      rule.weights.push_back(along.weights[k] * across.weights[q]);
    }
  }
  return rule;
}

Quadrature swept_rule(Shape shape, int degree) {
  switch (shape) {
    case Shape::line:
      return swept(Shape::point, Sweep::cylinder, degree);
    case Shape::triangle:
      return swept(Shape::line, Sweep::cone, degree);
    case Shape::quadrilateral:
      return swept(Shape::line, Sweep::cylinder, degree);
    case Shape::tetrahedron:
      return swept(Shape::triangle, Sweep::cone, degree);
    case Shape::hexahedron:
      return swept(Shape::quadrilateral, Sweep::cylinder, degree);
    case Shape::prism:
      return swept(Shape::triangle, Sweep::cylinder, degree);
    case Shape::pyramid:
      return swept(Shape::quadrilateral, Sweep::cone, degree);
    default:
      return {{Point{}}, {1.0}};
  }
}

}  // namespace

const Quadrature& quadrature(Shape shape, int degree) {
  static detail::Memo<std::pair<Shape, int>, Quadrature> rules;
  const bool all_gauss = shape != Shape::triangle && shape != Shape::tetrahedron && shape != Shape::prism;
  degree = std::max(degree, 1) | (all_gauss ? 1 : 0);  // Gauss rules have odd degrees.
  return rules.get({shape, degree}, [&] {
    const Quadrature product = swept_rule(shape, degree), symmetric = detail::symmetric_rule(shape, degree);
    return symmetric.size() > 0 && symmetric.size() <= product.size() ? symmetric : product;
  });
}

const Quadrature& detail::entity_quadrature(Shape shape, int entity, int degree) {
  static Memo<std::tuple<Shape, int, const Quadrature*>, Quadrature> rules;
  const ReferenceCell& cell = reference_cell(shape);
  const Quadrature& own = quadrature(cell.entities[entity].shape, degree);
  if (entity == cell.interior()) return own;
  return rules.get({shape, entity, &own}, [&] {
    Quadrature rule = own;
    for (Point& x : rule.points) x = cell.embed(entity, x);
    return rule;
  });
}

}  // namespace lobatto
