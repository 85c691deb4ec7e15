// A steel wall whose one face is heated by a wave in time: the benchmark NAFEMS T3. Units are SI.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({Shape::line, {2}, {0}, {0.1}});

  Problem heat, capacity;  // 7200 * 440.5 du/dt - div(35 grad u) = 0
  heat.domain([](auto, auto, auto grad_u) { return Terms{35 * grad_u, 0.0}; }, {.linear = true});
  capacity.domain([](auto, auto u, auto) { return Terms{0.0, 7200 * 440.5 * u}; }, {.linear = true});
  heat.prescribe("xmin", 0.0);
  heat.prescribe("xmax", Formula::parse("100 * sin(pi * t / 40)"));

  TimeOptions options{.end = 32, .tolerance = 1e-6, .times = {8, 16, 24}};
  options.adapt = {.strategy = Strategy::hp, .tolerance = 1e-5};
  options.adapt.on_step = [](const Result& now) {
    const Step& step = now.steps.back();
    if (std::fmod(step.time, 8) == 0)
      std::printf("t = %2.0f s: %8.5f degrees at x = 0.08 m, with a relative error of %.0e in all\n", step.time,
                  now.solution({0.08}), step.total_error.value_or(0));
    return true;
  };
  const Result result = evolve(heat, capacity, Space(mesh, 2), {0.0}, options);

  const double series = 36.6031160;  // By separation of variables.
  return result.status == Status::converged && std::abs(result.solution({0.08}) / series - 1) < 1e-5 ? 0 : 1;
}
