#include <gtest/gtest.h>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/estimate.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <support/samples.hpp>

namespace lobatto {
namespace {

TEST(Estimate, IsCloseToTheTrueErrorOnEveryShape) {
  const std::array solutions{"sin(5*x)", "sin(3*x + y)*exp(x*y)", "sin(2*x + y)*exp(z - y)"};
  for (const Shape shape : samples::shapes) {
    const Mesh mesh(samples::scrambled_box(shape, 2, 1, 0.1));
    const Formula u = Formula::parse(solutions.at(mesh.dimension() - 1));
    const Problem problem = samples::poisson(u);
    const Field field = solve(problem, samples::random_space(mesh, 2, 4, 1)).field;
    const double ratio = estimate(problem, field).error.absolute / error_norms(problem, field, {u}).energy.absolute;
    EXPECT_GT(ratio, 0.85) << to_string(shape);
    EXPECT_LT(ratio, 1.15) << to_string(shape);
  }
}

TEST(Estimate, WithoutMatricesIsCloseTooAndItsGainsAddUp) {
  const Mesh mesh(samples::scrambled_box(Shape::hexahedron, 3, 1, 0.1));
  const Formula u = Formula::parse("sin(5*x + y)*exp(z - 2*y)");
  const Problem problem = samples::poisson(u);
  const Field field = solve(problem, samples::random_space(mesh, 3, 5, 1, {.polynomials = Polynomials::tensor})).field;
  const Estimate estimated = estimate(problem, field);
  EXPECT_NEAR(estimated.error.absolute / error_norms(problem, field, {u}).energy.absolute, 1, 0.1);
  double gain = 0;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    gain += mesh.owns(entity) ? estimated.entities[entity].gain : 0;
  EXPECT_NEAR(std::sqrt(detail::sum(mesh.comm(), gain)) / estimated.error.absolute, 1, 1e-10);
}

TEST(Estimate, WithoutMatricesServesABodyThatNothingHolds) {
  const Formula u = Formula::parse("cos(pi*x)*cos(pi*y)*cos(2*pi*z)");
  Problem problem;
  problem.domain(
      [](auto x, auto, auto g) {
        return Terms{g, -6 * M_PI * M_PI * x.coefficient(0)};
      },
      {.coefficients = {u}, .linear = true});
  for (const int p : {2, 3, 4}) {
    const Space space(samples::box(Shape::hexahedron, 4), p, {.polynomials = Polynomials::tensor});
    const Field field = solve(problem, space).field;
    const Estimate estimated = estimate(problem, field);
    const double error = error_norms(problem, field, {u}).energy.absolute;
    EXPECT_NEAR(estimated.error.absolute / error, 1, 0.1);
    EXPECT_LT(std::abs(estimated.correction({0.3, 0.4, 0.1})), error);
  }
}

TEST(Estimate, SeesAnErrorThatIsOddAlongEveryAxis) {
  const Formula u = Formula::parse("x + 0.01*sin(2*pi*x)*sin(2*pi*y)");
  const Problem problem = samples::poisson(u);
  const Field field = solve(problem, Space(samples::box(Shape::quadrilateral, 1), 1)).field;
  EXPECT_GT(estimate(problem, field).error.absolute, 0.8 * error_norms(problem, field, {u}).energy.absolute);
}

TEST(ErrorNorms, AreAccurateAtSingularities) {
  const Problem problem = samples::poisson(0);
  const Field zero(Space(samples::box(Shape::quadrilateral, 2), 2));
  // The integral of r^(-4/3) / 9 over the unit square is that of sec^(2/3) / 3 up to pi / 4.
  double at_vertex = 0;
  for (int i = 0; i < 10000; ++i) at_vertex += std::pow(std::cos((i + 0.5) * M_PI / 40000), -2.0 / 3) * M_PI / 120000;
  EXPECT_NEAR(std::pow(error_norms(problem, zero, {Formula::parse("(x^2 + y^2)^(1/6)")}).energy.absolute, 2), at_vertex,
              1e-5);
  EXPECT_NEAR(std::pow(error_norms(problem, zero, {Formula::parse("x^0.6")}).energy.absolute, 2), 1.8, 1e-2);
}

TEST(ErrorNorms, AreAccurateOnEdgesFacesAndNarrowPeaksOfEveryShape) {
  const auto on_edge = [](double a) {  // The integral of a^2 r^(2a - 2) over the unit square.
    double sum = 0;
    for (int i = 0; i < 10000; ++i) sum += a * std::pow(std::cos((i + 0.5) * M_PI / 40000), -2 * a) * M_PI / 40000;
    return sum;
  };
  const std::array<std::pair<const char*, double>, 5> cases{
      {{"(x^2 + y^2)^(1/3)", on_edge(2.0 / 3)},
       {"((1 - x)^2 + z^2)^0.1", on_edge(0.2)},
       {"y^0.6", 1.8},
       {"exp(-1e4*z)", 5e3},
       {"exp(-1e6*((x - 0.3)^2 + (y - 0.4)^2 + (z - 0.6)^2))", 3e-3 * std::pow(M_PI / 2, 1.5)}}};
  for (const Shape shape : {Shape::tetrahedron, Shape::hexahedron, Shape::prism, Shape::pyramid}) {
    const Field zero(Space(samples::box(shape, 1), 1));
    for (const auto& [text, energy] : cases)
      EXPECT_NEAR(error_norms(samples::poisson(0), zero, {Formula::parse(text)}).energy.absolute / std::sqrt(energy), 1,
                  0.01)
          << text << " on a " << to_string(shape);
  }
}

}  // namespace
}  // namespace lobatto
