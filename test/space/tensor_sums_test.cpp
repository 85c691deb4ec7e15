#include <gtest/gtest.h>

#include <random>

#include <lobatto/space/cell_values.hpp>
#include <support/samples.hpp>

namespace lobatto::detail {
namespace {

double distance(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::abs(a[i] - b[i]);
  return sum / static_cast<double>(a.size());
}

void expect_agreement(CellValues& by_factors, CellValues& by_table, std::mt19937& random) {
  std::vector<double> coefficients(2 * by_factors.modes().size()), tested(coefficients.size()), expected = tested;
  for (double& entry : coefficients) entry = std::normal_distribution()(random);
  Dense jets, expected_jets;
  by_factors.sample(coefficients, jets);
  by_table.sample(coefficients, expected_jets);
  EXPECT_LT(distance(jets.entries(), expected_jets.entries()), 1e-13);
  by_factors.test(jets, tested);
  by_table.test(jets, expected);
  EXPECT_LT(distance(tested, expected), 1e-13);
}

// A rule that is given by its points takes the full table.
TEST(TensorSums, AgreeWithTheTable) {
  std::mt19937 random(1);
  for (const Shape shape : {Shape::quadrilateral, Shape::hexahedron, Shape::prism}) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 1, 0.2), MPI_COMM_SELF);
    for (const Polynomials polynomials : {Polynomials::trunk, Polynomials::tensor, Polynomials::mid_edge}) {
      for (const auto& [degree, rule] : {std::pair(1, 1), std::pair(3, 9), std::pair(8, 7), std::pair(8, 19)}) {
        if (shape == Shape::prism && (degree < 8 || polynomials == Polynomials::mid_edge)) continue;
        const Space space =
            samples::random_space(mesh, shape == Shape::prism ? 4 : 1, degree, 2, {.polynomials = polynomials});
        CellValues by_axes(space), by_table(space);
        by_axes.enter(1);
        by_table.enter(1);
        by_axes.place(by_axes.reference().interior(), rule);
        by_table.place(quadrature(shape, rule));
        ASSERT_TRUE(by_axes.line() != nullptr || by_axes.prism() != nullptr);

        expect_agreement(by_axes, by_table, random);
      }
    }
  }
}

TEST(TetrahedronSums, AgreeWithTheTable) {
  std::mt19937 random(2);
  const Mesh mesh(samples::scrambled_box(Shape::tetrahedron, 2, 1, 0.2), MPI_COMM_SELF);
  for (const Family family : {Family::szabo_babuska, Family::orthogonal}) {
    for (const auto& [degree, rule] : {std::pair(6, 15), std::pair(8, 16), std::pair(12, 25)}) {
      const Space space = samples::random_space(mesh, degree - 1, degree, 2, {.family = family});
      CellValues by_layers(space), by_table(space);
      by_layers.enter(1);
      by_table.enter(1);
      by_layers.place(by_layers.reference().interior(), rule);
      by_table.place(quadrature(Shape::tetrahedron, rule));
      expect_agreement(by_layers, by_table, random);
    }
  }
}

}  // namespace
}  // namespace lobatto::detail
