// The guaranteed bound over the true error, and its cost over that of a solve, at each degree.
//
//   benchmark_bound [square|corner|cube] [DIVISIONS] [HIGHEST_DEGREE] [LOWEST_DEGREE]

#include <fmt/format.h>

#include <string>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/estimate/bound.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/runtime.hpp>
#include <lobatto/physics/scalar.hpp>

int main(int argc, char** argv) {
  using namespace lobatto;
  const Runtime runtime(argc, argv);
  const std::string name = argc > 1 ? argv[1] : "square";
  const GlobalId n = argc > 2 ? std::stoi(argv[2]) : 4;
  const int highest = argc > 3 ? std::stoi(argv[3]) : 10, lowest = argc > 4 ? std::stoi(argv[4]) : 1;

  // The corner is the singularity of a crack: the value is prescribed on one half of a side, and the flux on the other.
  const bool corner = name == "corner";
  Mesh mesh = name == "cube" ? box_mesh({Shape::tetrahedron, {n, n, n}})
              : corner       ? box_mesh({Shape::triangle, {2 * n, n}, {-1, 0, 0}})
                             : box_mesh({Shape::triangle, {n, n}});
  mesh = mesh.with_group("held", Mesh::Among::boundary_facets,
                         [&](const Point& x) { return !corner || x[1] > 0 || x[0] >= 0 || x[0] == -1; });
  const Formula exact =
      Formula::parse(corner ? "(x^2 + y^2)^0.25*sin(atan2(y, x)/2)" : "sin(7*x + 1)*cos(5*y)*cos(4*z + x)");
  const ScalarEquation equation{.material = {.exact_source = !corner}, .boundaries = {{"held", exact}}, .exact = exact};
  const Problem problem = make_problem(equation, mesh);

  const bool prints = detail::rank(mesh.comm()) == 0;
  if (prints) fmt::print("degree   unknowns      error  bound/error    solve s    bound s  bound/solve\n");
  for (int degree = lowest; degree <= highest; ++degree) {
    const double start = MPI_Wtime();
    const Solution solution = solve(problem, Space(mesh, degree));
    const double solved = MPI_Wtime();
    const double bounded = bound(problem, solution.field).error.absolute, end = MPI_Wtime();
    const Magnitude error = error_norms(problem, solution.field, {exact}).energy;
    if (prints)
      fmt::print("{:6} {:10} {:10.2e} {:12.3f} {:10.3f} {:10.3f} {:12.1f}\n", degree, solution.dofs, error.relative,
                 bounded / error.absolute, solved - start, end - solved, (end - solved) / (solved - start));
  }
}
