// A convergence study: the orders that uniform refinement shows, beside those of theory, and an extrapolated output.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::triangle, .divisions = {4, 4}});

  const Formula exact = Formula::parse("sin(2*x + y)");
  const ScalarEquation equation{.material = {.exact_source = true}, .boundaries = {{"*", exact}}, .exact = exact};
  const Problem problem = make_problem(equation, mesh);

  const auto middle = [](const Result& result) { return result.solution({0.5, 0.5}); };
  const StudyOptions options{.degrees = {1, 2, 3},
                             .refinements = {0, 1, 2},
                             .strategies = {Strategy::p},
                             .adapt = {.tolerance = 1e-8, .exact = {exact}},
                             .outputs = {{"middle", middle}}};
  const Study found = study(problem, Space(mesh, 2), options);
  for (const Table& table : tables(found)) std::puts(to_string(table, TableFormat::text).c_str());

  for (const Study::Rate& rate : found.rates)
    if (!(std::abs(rate.energy - rate.degree) < 0.1 && std::abs(rate.l2 - rate.degree - 1) < 0.1)) return 1;
  return found.rates.size() == 3 && std::abs(found.limits.back().limit.value - std::sin(1.5)) < 1e-7 ? 0 : 1;
}
