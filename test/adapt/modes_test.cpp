#include <lobatto/adapt/modes.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

TEST(AdaptModes, EstimatesTheErrorOfEachEigenvalueRepeatedOrNot) {
  const ScalarEquation drum{.boundaries = {{"*", 0.0}}};
  const std::array exact{2, 5, 5, 8, 10};  // The count cuts the last pair.
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral}) {
    const Mesh mesh = samples::box(shape, 2);
    Modes modes;
    AdaptOptions options{.tolerance = 1e-3, .max_degree = 14};
    options.on_step = [&](const Result& result) {
      for (int i = 0; i < 5 && result.steps.back().estimate->relative < 0.05; ++i) {
        const double error = modes.eigenvalues[i] - exact[i] * pi * pi;
        EXPECT_NEAR(modes.errors[i], error, 0.2 * error + 1e-10) << i;
      }
      return true;
    };
    EXPECT_EQ(adapt_modes(make_problem(drum, mesh), make_mass(drum, mesh), Space(mesh, 1), 5, modes, options).status,
              Status::converged);
    for (int i = 0; i < 5; ++i) EXPECT_NEAR(modes.eigenvalues[i] / (exact[i] * pi * pi), 1, 1.2e-6);
  }
}

}  // namespace
}  // namespace lobatto::testing
