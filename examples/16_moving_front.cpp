// A nonlinear front runs through a strip, by Burgers' equation. The space refines ahead of it and coarsens behind.
#include <algorithm>
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({Shape::quadrilateral, {4, 1}, {0, 0}, {1, 0.25}});
  const double viscosity = 0.01;
  const Formula front = Formula::parse("(1 - tanh((x - 0.25 - t / 2) / 0.04)) / 2");

  Problem burgers, mass;  // du/dt + u du/dx = viscosity div grad u
  burgers.domain([=](auto, auto u, auto grad_u) { return Terms{viscosity * grad_u, u * grad_u[0]}; });
  mass.domain([](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});
  burgers.prescribe({"xmin", "xmax"}, front);

  TimeOptions options{.end = 1, .tolerance = 1e-3};
  options.adapt = {.strategy = Strategy::hp, .tolerance = 1e-3, .exact = {front}};
  const Result result = evolve(burgers, mass, Space(mesh, 2), {front}, options);
  write_vtk("moving_front", result.solution);

  double error = 0;
  GlobalId early = 0;
  for (const Step& step : result.steps) {
    error = std::max(error, step.error->energy.relative);
    if (step.time < 0.4) early = std::max(early, step.dofs);
  }
  const GlobalId last = result.steps.back().dofs;
  std::printf("%zu steps; a true error of at most %.1e; %lld unknowns early on, and %lld at the end\n",
              result.steps.size(), error, static_cast<long long>(early), static_cast<long long>(last));
  return result.status == Status::converged && error < 2e-3 && 2 * last < 3 * early ? 0 : 1;
}
