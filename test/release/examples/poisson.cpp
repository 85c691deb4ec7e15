// -laplace u = 1 in a square, with u = 0 on its sides, to a chosen accuracy on any number of ranks.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::triangle, .divisions = {8, 8}});

  Problem problem;  // The integral of flux . grad v + source v vanishes for every v.
  problem.domain([](auto, auto, auto grad_u) { return Terms{grad_u, -1.0}; }, {.linear = true});
  problem.prescribe("*", 0.0);

  const Result result = adapt(problem, Space(mesh, 2), {.tolerance = 1e-4});
  write_vtk("poisson", result.solution);

  const double centre = result.solution({0.5, 0.5});
  std::printf("u = %.8f at the centre, from %d unknowns\n", centre, static_cast<int>(result.steps.back().dofs));
  return result.status == Status::converged && std::abs(centre - 0.07367135) < 1e-6 ? 0 : 1;
}
