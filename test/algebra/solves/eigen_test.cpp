#include <lobatto/algebra/eigen.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

Modes modes_of(const auto& physics, const Space& space, int count, Method method = Method::automatic) {
  return lowest_modes(make_problem(physics, space.mesh()), make_mass(physics, space.mesh()), space, count, {method});
}

TEST(Modes, ACubeHasItsTripleEigenvaluesWithOrthonormalModes) {
  const Space space(samples::box(Shape::hexahedron, 2), 4, {.polynomials = Polynomials::tensor});
  const ScalarEquation equation{{.source = 1.0}, {}, {{"*", 5.0}}};
  for (const Method method : {Method::direct, Method::bddc}) {
    const Modes modes = modes_of(equation, space, 7, method);
    const std::array exact{3, 6, 6, 6, 9, 9, 9};
    for (int i = 0; i < 7; ++i) EXPECT_NEAR(modes.eigenvalues[i] / (pi * pi), exact[i], 6e-3);
    EXPECT_NEAR(modes.eigenvalues[1], modes.eigenvalues[3], 1e-8);
    Field sum = modes.fields[1];
    for (std::size_t i = 0; i < sum.coefficients().size(); ++i)
      sum.coefficients()[i] += modes.fields[2].coefficients()[i] + modes.fields[3].coefficients()[i];
    EXPECT_NEAR(over_cells("*", [](auto, auto u, auto) { return u * u; })(Problem(), sum), 3, 1e-8);
  }
}

TEST(Modes, AFreeSquareHasThreeRigidModesAndLamesMode) {
  Elasticity body = unit_body(Model::plane_stress);
  body.material.density = 2.0;
  body.material.thickness = 0.1;
  const Modes modes = modes_of(body, Space(samples::box(Shape::quadrilateral, 2), 8), 7);
  for (int i = 0; i < 3; ++i) EXPECT_NEAR(modes.eigenvalues[i], 0, 1e-11);
  EXPECT_NEAR(modes.eigenvalues[6], 2 * pi * pi / 2.6 / 2, 1e-8);
}

TEST(Modes, ANegativeReactionShiftsTheSpectrum) {
  const Modes modes = modes_of(ScalarEquation{{.reaction = -100.0}}, Space(samples::box(Shape::line, 8), 8), 3);
  for (int i = 0; i < 3; ++i) EXPECT_NEAR(modes.eigenvalues[i], i * i * pi * pi - 100, 1e-8);
}

TEST(Modes, ASmallSpaceGivesAllOfThemAndNoMore) {
  const Space space(samples::box(Shape::quadrilateral, 1), 1);
  const Modes modes = modes_of(ScalarEquation{}, space, 4);
  const std::array exact{0, 12, 12, 24};
  for (int i = 0; i < 4; ++i) EXPECT_NEAR(modes.eigenvalues[i], exact[i], 1e-9);
  EXPECT_TRUE(test::is_refused([&] { modes_of(ScalarEquation{}, space, 5); }, "the 4 unknowns"));
  EXPECT_TRUE(test::is_refused([&] { modes_of(ScalarEquation{{.velocity = {1.0, 0.0}}}, space, 1); }, "symmetric"));
}

}  // namespace
}  // namespace lobatto::testing
