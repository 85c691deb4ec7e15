#include <gtest/gtest.h>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/nodal.hpp>

#include "support.hpp"

namespace lobatto::test {
namespace {

constexpr std::array families{Family::szabo_babuska, Family::orthogonal, Family::lagrange, Family::lagrange_equispaced};

/// Calls check(element, random) for the uniform element of every family, shape, space and degree.
template <class Check>
void sweep(int highest_in_3d, Check check) {
  std::mt19937 random(1);
  for (const Family family : families)
    for (const Shape shape : all_shapes)
      for (const auto polynomials : {Polynomials::trunk, Polynomials::tensor, Polynomials::mid_edge})
        for (int degree = 1; degree <= (reference_cell(shape).dimension == 3 ? highest_in_3d : 8); ++degree) {
          const Element element = uniform_element(shape, degree, family, polynomials);
          SCOPED_TRACE(describe(element));
          check(element, random);
        }
}

int cell_degree(const Element& element) { return element.degrees[reference_cell(element.shape).interior()]; }

/// The degree to which an element holds all polynomials, if no entity has a degree below `lowest`.
int complete_degree(const Element& element, int lowest) {
  if (element.polynomials != Polynomials::mid_edge || element.shape == Shape::line) return lowest;
  return std::min(lowest, element.shape == Shape::quadrilateral || element.shape == Shape::hexahedron ? 3 : 2);
}

TEST(ElementProperty, HoldsAllPolynomialsOfItsLowestDegree) {
  sweep(5, [](const Element& uniform, std::mt19937& random) {
    const int degree = cell_degree(uniform), lowest = degree - static_cast<int>(degree > 1 && random() % 2);
    const Element element = shuffled(uniform, lowest, random);
    const auto& points = quadrature(element.shape, 2 * degree + 2).points;
    const auto polynomial = [&](const Point& x) {
      return std::pow(0.3 + dot(Point{0.7, -0.9, 0.4}, x), complete_degree(element, lowest)) +
             std::pow(dot(Point{0.2, 0.6, -1.1}, x) - 0.1, complete_degree(element, lowest));
    };
    EXPECT_LT(misfit(tabulate(element, points), points, polynomial), 1e-11);
  });
}

TEST(ElementProperty, DerivativesMatchDifferences) {
  sweep(6, [](const Element& uniform, std::mt19937& random) {
    const Element element = shuffled(uniform, 1, random);
    const ReferenceCell& cell = reference_cell(element.shape);
    const Point x = random_points(element.shape, cell.interior(), 1, random)[0];
    const double h = 1e-6;
    for (int axis = 0; axis < cell.dimension; ++axis) {
      const Tabulation t = tabulate(element, std::array{x, x + h * identity[axis], x - h * identity[axis]});
      for (int i = 0; i < t.table.columns(); ++i) {
        const double slope = t.derivative(axis, 0, i);
        ASSERT_NEAR(slope, (t.value(1, i) - t.value(2, i)) / (2 * h), 1e-6 * (1 + std::abs(slope)));
      }
    }
  });
}

/// The element that an entity of a cell is by itself, with its vertices renumbered by `symmetry`.
Element element_of_entity(const Element& element, const ReferenceEntity& entity, const std::vector<int>& symmetry) {
  const ReferenceCell& own = reference_cell(entity.shape);
  Element part = uniform_element(entity.shape, 1, element.family, element.polynomials);
  for (int v = 0; v < own.vertex_count(); ++v) part.order[v] = element.order[entity.vertices[symmetry[v]]];
  for (int e = 0; e < own.entity_count(); ++e) {
    std::vector<int> vertices = own.entities[e].vertices;
    for (int& v : vertices) v = symmetry[v];
    for (int image = 0; image < own.entity_count(); ++image)
      if (std::ranges::is_permutation(own.entities[image].vertices, vertices))
        part.degrees[e] = element.degrees[entity.closure[image]];
  }
  return part;
}

/// On an edge or face, seen in any orientation, the cell's functions are those of that entity alone, and the rest
/// vanish. So any two cells that share it are continuous there.
void check_trace(const Element& element, int e, const std::vector<int>& symmetry, std::mt19937& random) {
  const ReferenceCell& cell = reference_cell(element.shape);
  const ReferenceEntity& entity = cell.entities[e];
  const ReferenceCell& own = reference_cell(entity.shape);
  const Element part = element_of_entity(element, entity, symmetry);
  const auto corner = [&](int v) { return cell.vertices[entity.vertices[symmetry[v]]]; };
  const auto local = random_points(entity.shape, own.interior(), 1, random);
  const Point x =
      corner(0) + local[0][0] * (corner(1) - corner(0)) + local[0][1] * (corner(own.vertex_count() - 1) - corner(0));

  detail::ElementBasis whole, trace;
  detail::select_basis(element, whole);
  detail::select_basis(part, trace);
  const Tabulation on_cell = tabulate(element, std::array{x}), on_part = tabulate(part, local);
  std::vector<double> expected(whole.size(), 0.0);
  for (int p = 0; p < own.entity_count(); ++p) {
    std::vector<int> vertices = own.entities[p].vertices;
    for (int& v : vertices) v = entity.vertices[symmetry[v]];
    for (const int same : entity.closure)
      if (std::ranges::is_permutation(cell.entities[same].vertices, vertices))
        for (int i = trace.first[p]; i < trace.first[p + 1]; ++i)
          expected[whole.first[same] + i - trace.first[p]] = on_part.value(0, i);
  }
  for (int i = 0; i < whole.size(); ++i)
    ASSERT_NEAR(on_cell.value(0, i), expected[i], is_hierarchical(element.family) ? 1e-13 : 1e-10)
        << "entity " << e << ", function " << i;
}

TEST(ElementProperty, IsContinuousWithEveryNeighbourInEveryOrientation) {
  sweep(6, [](const Element& uniform, std::mt19937& random) {
    const Element element = shuffled(uniform, 1, random);
    const ReferenceCell& cell = reference_cell(element.shape);
    for (int e = cell.vertex_count(); e < cell.interior(); ++e) {
      const int n = static_cast<int>(cell.entities[e].vertices.size());
      // A cube has one face tried in all eight orientations, and each other in one of them.
      for (int turn = 0; turn < 2 * n; ++turn) {
        if (e != cell.interior() - 1 - cell_degree(element) % 2 && turn != (e + cell_degree(element)) % (2 * n))
          continue;
        std::vector<int> symmetry(n);
        for (int v = 0; v < n; ++v) symmetry[v] = (turn + (turn < n ? v : n - v)) % n;
        check_trace(element, e, symmetry, random);
      }
    }
  });
}

TEST(ElementProperty, IsOneOnItsOwnVertexAndZeroOnTheOthers) {
  sweep(5, [](const Element& element, std::mt19937&) {
    const Tabulation t = tabulate(element, reference_cell(element.shape).vertices);
    for (int v = 0; v < t.points; ++v)
      for (int i = 0; i < t.table.columns(); ++i) ASSERT_NEAR(t.value(v, i), i == v ? 1 : 0, 1e-11);
  });
}

TEST(ElementProperty, NodalFunctionsAreOneAtTheirOwnNodeOnly) {
  sweep(6, [](const Element& uniform, std::mt19937& random) {
    if (is_hierarchical(uniform.family)) return;
    const Element element = shuffled(uniform, 1, random);
    const Tabulation t = tabulate(element, nodes(element));
    ASSERT_EQ(t.points, t.table.columns());
    for (int a = 0; a < t.points; ++a)
      for (int i = 0; i < t.points; ++i) ASSERT_NEAR(t.value(a, i), i == a ? 1 : 0, 1e-11);
  });
}

TEST(ElementProperty, RaisingTheDegreeAppendsModes) {
  sweep(6, [](const Element& uniform, std::mt19937& random) {
    if (!is_hierarchical(uniform.family)) return;
    const Element low = shuffled(uniform, 1, random);
    Element high = uniform_element(low.shape, cell_degree(low) + 1, low.family, low.polynomials);
    high.order = low.order;
    const ReferenceCell& cell = reference_cell(low.shape);
    const auto points = random_points(low.shape, cell.interior(), 1, random);
    detail::ElementBasis few, many;
    detail::select_basis(low, few);
    detail::select_basis(high, many);
    const Tabulation a = tabulate(low, points), b = tabulate(high, points);
    for (int e = 0; e < cell.entity_count(); ++e)
      for (int i = few.first[e]; i < few.first[e + 1]; ++i)
        ASSERT_DOUBLE_EQ(a.value(0, i), b.value(0, many.first[e] + i - few.first[e]));
  });
}

/// The integrals of the products of the functions, or of their gradients.
Dense gram_matrix(const Element& element, const Quadrature& rule, bool derivatives) {
  Tabulation t = tabulate(element, rule.points);
  for (int i = 0; i < t.table.columns(); ++i)
    for (int row = 0; row < t.table.rows(); ++row)
      t.table(row, i) *= (row >= t.points) == derivatives ? std::sqrt(rule.weights[row % t.points]) : 0;
  Dense products(t.table.columns(), t.table.columns());
  detail::gram(1, t.table, detail::Op::transposed, 0, products);
  return products;
}

TEST(ElementProperty, ProductsAreIntegratedExactlyAndFunctionsAreIndependent) {
  sweep(4, [](const Element& element, std::mt19937&) {
    detail::ElementBasis chosen;
    detail::select_basis(element, chosen);
    const int interior = reference_cell(element.shape).interior();
    for (const bool derivatives : {false, true}) {
      const int degree = chosen.basis->product_degree(derivatives);
      Dense a = gram_matrix(element, chosen.basis->rule(interior, degree), derivatives);
      const Dense b = gram_matrix(element, chosen.basis->rule(interior, degree + 4), derivatives);
      for (int j = 0; j < a.columns(); ++j)
        for (int i = j; i < a.rows(); ++i) ASSERT_NEAR(a(i, j), b(i, j), 1e-11 * std::sqrt(b(i, i) * b(j, j)));
      EXPECT_TRUE(derivatives || detail::cholesky(a));
    }
  });
}

}  // namespace
}  // namespace lobatto::test
