// Two components: -laplace a + (a - b) = 0 and -laplace b + (b - a) = 0, two species that turn into each other.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::quadrilateral, .divisions = {3, 3}});

  Problem species(2);
  const auto form = [](auto, auto u, auto grad_u) {
    return Terms{grad_u, Vector<decltype(u[0] - u[1]), 2>{u[0] - u[1], u[1] - u[0]}};
  };
  species.domain<2>(form, {.linear = true});
  species.prescribe("xmin", 1.0, 0);
  species.prescribe("xmin", 0.0, 1);

  const Field u = adapt(species, Space(mesh, 2), {.tolerance = 1e-7}).solution;
  const double a = u({1, 0.5}, 0), b = u({1, 0.5}, 1);

  std::printf("at the far side, a = %.8f and b = %.8f\n", a, b);
  return std::abs(a + b - 1) < 1e-7 && std::abs(a - b - 1 / std::cosh(std::sqrt(2.0))) < 1e-7 ? 0 : 1;
}
