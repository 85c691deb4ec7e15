// Two fields: steady flow round a cylinder at a Reynolds number of 20, the benchmark DFG 2D-1 of Schäfer and Turek.

#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Formula circle = Formula::parse("sqrt((x - 0.2)^2 + (y - 0.2)^2) - 0.05");
  const Mesh mesh = read_mesh(LOBATTO_EXAMPLES "/cylinder/cylinder.msh").with_surfaces({{"cylinder", circle}});

  const FieldOptions velocity{.name = "velocity", .components = 2}, pressure{.name = "pressure", .lower_by = 1};
  const Space space(mesh, 7, {.family = Family::orthogonal, .fields = {velocity, pressure}});
  Problem flow(3);
  flow.domain<2, 1>([](auto, auto u, auto grad_u, auto p, auto) {
    return std::tuple{Terms{1e-3 * grad_u - p * identity, grad_u * u}, Terms{0.0, -trace(grad_u)}};
  });
  for (const int component : {0, 1}) flow.prescribe({"walls", "cylinder", "inlet"}, 0.0, component);
  flow.prescribe("inlet", Formula::parse("1.2 * y * (0.41 - y) / 0.41^2"), 0);

  const Functional front = point_value({0.15, 0.2}, 2);
  const Functional behind = at_point<2, 1>({0.25, 0.2}, [](auto, auto, auto, auto p, auto) { return -p; });
  const Functional drop(
      [&](auto& problem, auto& w, auto* slopes) { return front(problem, w, slopes) + behind(problem, w, slopes); });
  const auto estimator = goal_estimator({reaction("cylinder", 0), drop});
  const Result result = adapt(flow, space, {.tolerance = 1e-7, .max_degree = 18, .estimator = estimator});
  if (result.status != Status::converged) throw Error(result.reason);

  const auto force = [&](int axis) { return -500 * reaction("cylinder", axis)(flow, result.solution); };
  const double drag = force(0), lift = force(1), difference = drop(flow, result.solution);
  std::printf("drag %.8f, lift %.10f, pressure difference %.10f, with %ld unknowns\n", drag, lift, difference,
              static_cast<long>(result.steps.back().dofs));
  const auto miss = [](double value, double published) { return std::abs(value / published - 1); };
  const double worst = std::max(miss(drag, 5.57953523384), miss(difference, 0.11752016697));
  return worst < 1e-7 && miss(lift, 0.010618948146) < 1e-5 ? 0 : 1;
}
