// A computed temperature loads a solid: a long steel pipe, 100 K hotter inside than out. Units are SI.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const double a = 0.1, b = 0.2, young = 210e9, poisson = 0.3, expansion = 12e-6;
  const Mesh mesh = box_mesh({Shape::quadrilateral, {3, 1}, {a, 0}, {b, 0.05}});  // x is the radius.

  Problem heat;
  heat.domain([](auto x, auto, auto grad_u) { return Terms{x[0] * grad_u, 0.0}; }, {.linear = true});
  heat.prescribe("xmin", 100.0);
  heat.prescribe("xmax", 0.0);
  const Field temperature = adapt(heat, Space(mesh, 2), {.tolerance = 1e-8}).solution;

  const Elasticity pipe{
      .model = Elasticity::Model::axisymmetric,
      .material = {.young = young, .poisson = poisson, .expansion = expansion, .temperature = temperature},
      .boundaries = {{.on = {"ymin", "ymax"}, .symmetry = true}}};
  // adapt() may move cells between ranks, so each stage goes on from the mesh of the last.
  const Result result =
      adapt(make_problem(pipe, temperature.mesh()), Space(temperature.mesh(), 2), {.tolerance = 1e-7});
  write_vtk("thermal_stress", result.solution,
            {.point_data = stress_data(pipe, result.problem, result.solution.mesh())});

  const double hoop = stress(pipe, {a, 0}, 2, 2)(result.problem, result.solution);
  const double exact = young * expansion * 100 / (1 - poisson) * (0.5 / std::log(b / a) - b * b / (b * b - a * a));
  std::printf("hoop stress at the bore: %.4f MPa; exact: %.4f MPa\n", hoop / 1e6, exact / 1e6);
  return std::abs(hoop / exact - 1) < 1e-5 ? 0 : 1;
}
