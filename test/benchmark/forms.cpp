// The compiled side of forms.py: prints the seconds and the energy of one solve.   Usage: benchmark_forms poisson |
// neo-hooke

#include <chrono>
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime;
  const bool is_poisson = argc < 2 || std::string_view(argv[1]) == "poisson";
  const GlobalId n = is_poisson ? 8 : 3;
  const Space space(box_mesh({.shape = Shape::tetrahedron, .divisions = {n, n, n}}), 4);
  Problem problem(is_poisson ? 1 : 3);
  problem.prescribe("xmin", 0.0);
  if (is_poisson) {
    problem.domain(
        [](auto, auto, auto grad_u) {
          return Terms{grad_u, -1.0};
        },
        {.linear = true, .constant_tangent = true});
  } else {
    problem.domain<3>([](auto, auto, auto grad_u) {
      const auto f = identity + grad_u;
      const auto inverse_t = transpose(inverse(f));
      return Terms{f - inverse_t + 2 * log(determinant(f)) * inverse_t, 0.0};
    });
    problem.prescribe("xmax", 0.2);
  }
  solve(problem, space);  // The tables of the elements are made once.
  const auto start = std::chrono::steady_clock::now();
  const Solution solution = solve(problem, space);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g %g %.15g\n", seconds.count(), solution.seconds.assemble, solution.energy);
}
