// A part meshed by Gmsh: an aluminium bracket, held by two bolts and pulled down at its bore. Units are SI.
#include <cstdio>
#include <numbers>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = read_mesh(LOBATTO_EXAMPLES "/bracket/bracket.msh");
  const double force = 1000, bore_area = 2 * std::numbers::pi * 0.01 * 0.01;
  const Elasticity bracket{.material = {.young = 70e9, .poisson = 0.33},
                           .boundaries = {{.on = "bolts", .value = {0.0, 0.0, 0.0}},
                                          {.on = "bore", .traction = {0.0, 0.0, -force / bore_area}}}};
  const Problem problem = make_problem(bracket, mesh);

  const Solution solution = solve(problem, Space(mesh, 3));
  const Field& u = solution.field;
  write_vtk("loaded_bracket", u, {.point_data = stress_data(bracket, problem, mesh)});

  // The bolts carry the load, and by Clapeyron's theorem its work is twice the strain energy.
  const double carried = reaction("bolts", 2)(problem, u), sag = -facet_integral("bore", 2)(problem, u) / bore_area;
  std::printf("the bolts carry %.1f N; the bore sinks by %.4f mm\n", carried, 1e3 * sag);
  return std::abs(carried / force - 1) < 1e-2 && std::abs(force * sag / solution.energy - 1) < 1e-6 ? 0 : 1;
}
