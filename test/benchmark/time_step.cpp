// What a step in time costs in an unchanged linear problem, beside a back-substitution and a load.
//
//     benchmark_time_step -shape hexahedron -n 8 -degree 4 [-source "sin(t)*x"] [-ts_type beuler]
#include <fmt/format.h>

#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/lobatto.hpp>
#include <lobatto/time/evolution.hpp>

#include "support.hpp"

using namespace lobatto;
using namespace lobatto::benchmark;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const int n = static_cast<int>(number("-n", "8")), steps = static_cast<int>(number("-steps", "12"));
  const Shape shape = shape_option("hexahedron");
  Box box{shape};
  box.divisions.assign(reference_cell(shape).dimension, n);
  const Mesh mesh = box_mesh(box);
  const Space space(mesh, static_cast<int>(number("-degree", "4")));
  const ScalarEquation equation{.material = {.source = Formula::parse(option("-source", "1"))},
                                .boundaries = {{"*", 0.0}}};
  const detail::Evolution heat{make_problem(equation, mesh), make_mass(equation, mesh)};
  const Field start = interpolate(space, {Formula::parse("x * (1 - x) * y * (1 - y)")});
  const double step = 1e-3;
  const SolveOptions direct{.method = Method::direct};

  // The least time between two steps of a run, and the solves that lay between them.
  double stepping = HUGE_VAL, last = -HUGE_VAL;
  TimeOptions options{.end = steps * step, .tolerance = 0, .step = step};
  options.adapt.solve = direct;
  options.adapt.on_step = [&](const Result&) {
    stepping = std::min(stepping, MPI_Wtime() - last);
    last = MPI_Wtime();
    return true;
  };
  const int stages = evolve(heat.problem, heat.mass, start, options).steps.back().iterations;

  // The step of backward Euler that one would write for a loop over solve().
  Problem euler;
  euler.domain(
      [=](auto x, auto u, auto grad_u) {
        return Terms{grad_u, (u - x.coefficient(0)) / step - x.coefficient(1)};
      },
      {{start, equation.material.source.at(step)}, true, true});
  euler.prescribe("*", 0.0);
  const detail::Constraints constraints(euler, space);
  detail::LinearSystem system(euler, start, constraints, direct);
  std::vector<double> load;
  const double loading = least_seconds(steps, [&] { load = residual(euler, start); });
  const Problem steady = heat.at(step).problem;
  const double bare = least_seconds(steps, [&] { residual(steady, start); });
  const double substituting = least_seconds(steps, [&] { system.solve(load); });
  const double solving = least_seconds(3, [&] { solve(euler, start, direct); });

  const GlobalId dofs = constraints.free_count();
  const double unit = loading + substituting;
  if (is_first_rank())
    fmt::print(
        "{} unknowns: a load {:.2f} ms, a back-substitution {:.2f} ms. In units of the two, a stage costs {:.2f} ({} "
        "to a step), and a solve() {:.1f}. With a load that reads no earlier solution, a stage costs {:.2f}\n",
        dofs, 1e3 * loading, 1e3 * substituting, stepping / stages / unit, stages, solving / unit,
        stepping / stages / (bare + substituting));
}
