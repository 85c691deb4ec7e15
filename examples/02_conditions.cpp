// Coefficients and boundary terms: a wall whose conductivity varies, held at u = 0 on one side and warmed by a fluid on
// the other. One solve at a fixed degree, and its true error.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::hexahedron, .divisions = {2, 2, 2}});

  Problem wall;  // -div(k grad u) = 0, with k du/dn = 3 (1 - u) on xmax, and no flux where nothing is said.
  wall.domain(
      [](auto x, auto, auto grad_u) {
        return Terms{x.coefficient(0) * grad_u, 0.0};
      },
      {.coefficients = {Formula::parse("1 + x")}, .linear = true});
  wall.boundary("xmax", [](auto, auto u, auto) { return Terms{0.0, 3 * (u - 1)}; }, {.linear = true});
  wall.prescribe("xmin", 0.0);

  const Solution solution = solve(wall, Space(mesh, 6));
  const Formula exact = Formula::parse("3 * log(1 + x) / (1 + 3 * log(2))");
  const double error = error_norms(wall, solution.field, {exact}).energy.relative;

  std::printf("relative error %.1e with %d unknowns\n", error, static_cast<int>(solution.dofs));
  return error < 1e-5 ? 0 : 1;
}
