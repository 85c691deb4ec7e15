// NAFEMS T4 by hp-adaptivity, for the temperature at one point and for the energy norm: the unknowns that each needs
// for 8 digits of that temperature.
#include <fmt/format.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/estimate/goal.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/runtime.hpp>
#include <lobatto/physics/scalar.hpp>

using namespace lobatto;

namespace {

constexpr double series_value = 18.25375653713;
constexpr double wanted = 1e-8;

/// The unknowns of the step from which the error stays below `wanted`, so that a lucky change of sign does not count.
GlobalId unknowns_needed(const Mesh& mesh, bool for_goal) {
  const ScalarEquation plate{.material = {.diffusion = {52.0}},
                             .boundaries = {{.on = "ymin", .value = 100.0}, {.on = {"xmax", "ymax"}, .robin = 750.0}}};
  const Functional temperature = point_value({0.6, 0.2});
  AdaptOptions options{.strategy = Strategy::hp, .tolerance = wanted, .minimise = Minimise::unknowns};
  if (for_goal) options.estimator = goal_estimator(temperature);

  GlobalId needed = 0;
  options.on_step = [&](const Result& result) {
    const Step& step = result.steps.back();
    const double error = std::abs(temperature(result.problem, result.solution) / series_value - 1);
    needed = error > wanted ? 0 : needed > 0 ? needed : step.dofs;
    if (detail::rank(mesh.comm()) == 0)
      fmt::print("{:6} {:6} unknowns  estimate {:.1e}  error of the temperature {:.1e}\n", for_goal ? "goal" : "energy",
                 step.dofs, step.estimate.value_or(Magnitude{}).relative, error);
    return true;
  };
  adapt(make_problem(plate, mesh), Space(mesh, 2), options);
  return needed;
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({Shape::triangle, {3, 5}, {0, 0}, {0.6, 1}});
  const GlobalId goal = unknowns_needed(mesh, true), energy = unknowns_needed(mesh, false);
  if (detail::rank(mesh.comm()) == 0)
    fmt::print("8 digits: {} unknowns for the goal, {} for the energy\n", goal, energy);
  return goal > 0 && energy > 0 ? 0 : 1;
}
