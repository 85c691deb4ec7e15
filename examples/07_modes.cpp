// The lowest modes of a square membrane, whose eigenvalues are pi^2 (m^2 + n^2).
#include <cstdio>
#include <numbers>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::triangle, .divisions = {3, 3}});

  Problem stiffness, mass;
  stiffness.domain([](auto, auto, auto grad_u) { return Terms{grad_u, 0.0}; }, {.linear = true});
  stiffness.prescribe("*", 0.0);
  mass.domain([](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});

  Modes modes;
  const Result result = adapt_modes(stiffness, mass, Space(mesh, 3), 4, modes, {.tolerance = 1e-4});

  const double exact[] = {2, 5, 5, 8};
  for (int i = 0; i < 4; ++i) {
    const double found = modes.eigenvalues[i] / (std::numbers::pi * std::numbers::pi);
    std::printf("eigenvalue %d is %.9f pi^2\n", i + 1, found);
    if (!(std::abs(found / exact[i] - 1) < 2e-8)) return 1;
  }
  return result.status == Status::converged ? 0 : 1;
}
