// An adaptive run, from a mesh in memory to the tolerance, reported as a line of JSON.
//
//   benchmark_adapt -problem lshape|wave|peak|peak3d [-tolerance 1e-6] [-shape SHAPE] [-n DIVISIONS] [-p 2]
//                   [-strategy hp|p] [-max_degree N] [-max_steps N] [-tensor yes] [-method bddc] [-steps yes]

#include <fmt/format.h>

#include <map>

#include <lobatto/lobatto.hpp>

#include "support.hpp"

using namespace lobatto;
using namespace lobatto::benchmark;

namespace {

const std::map<std::string, std::string> solutions{
    {"lshape", "(x^2 + y^2)^(1/3)*sin(2/3*(mod(atan2(y, x) + pi/4, 2*pi) - pi/4))"},
    {"wave", "atan(20*(sqrt((x + 0.05)^2 + (y + 0.05)^2) - 0.7))"},
    {"peak", "exp(-1000*((x - 0.5)^2 + (y - 0.5)^2))"},
    {"peak3d", "exp(-40*((x - 0.3)^2 + (y - 0.4)^2 + (z - 0.35)^2))"}};

Mesh make_mesh(const std::string& name) {
  if (name == "lshape") {
    MeshData data;
    data.points = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}, {-1, -1}, {0, -1}};
    for (const Index i : {1, 3, 5}) data.pieces.push_back({Shape::quadrilateral, {0, i, i + 1, i + 2}});
    return Mesh(data);
  }
  const bool solid = name == "peak3d";
  const auto n = static_cast<GlobalId>(number("-n", solid ? "4" : "2"));
  return box_mesh({shape_option(solid ? "hexahedron" : "quadrilateral"), std::vector(solid ? 3 : 2, n)});
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const std::string name = option("-problem", "lshape");
  const Mesh mesh = make_mesh(name);
  const Formula exact = Formula::parse(solutions.at(name));

  const double start = MPI_Wtime();
  ScalarEquation equation{.boundaries = {{"*", exact}}, .exact = exact};
  equation.material.exact_source = name != "lshape";
  const Space space(mesh, static_cast<int>(number("-p", "2")),
                    {.polynomials = option("-tensor", "no") == "no" ? Polynomials::trunk : Polynomials::tensor});
  AdaptOptions options{option("-strategy", "hp") == "p" ? Strategy::p : Strategy::hp, number("-tolerance", "1e-6"),
                       static_cast<int>(number("-max_degree", "0"))};
  options.max_steps = static_cast<int>(number("-max_steps", "100"));
  if (option("-method", "") == "bddc") options.solve.method = Method::bddc;
  const bool by_step = option("-steps", "no") != "no";
  const Result result = adapt(make_problem(equation, mesh), space, options);
  const double seconds = detail::max(MPI_COMM_WORLD, MPI_Wtime() - start);
  const double mib = detail::sum(MPI_COMM_WORLD, peak_mib());

  const double error = error_norms(result.problem, result.solution, {exact}).energy.relative;
  if (!is_first_rank()) return 0;
  Seconds total;
  for (const Step& step : result.steps) {
    const Seconds& s = step.seconds;
    total = {total.assemble + s.assemble, total.solve + s.solve, total.estimate + s.estimate, total.adapt + s.adapt};
    if (!by_step) continue;
    fmt::print("{:6} cells {:8} dofs  p {}-{}  estimate {:.2e}  {} it.  {:.3f} {:.3f} {:.3f} {:.3f} s\n", step.cells,
               step.dofs, step.degree_min, step.degree_max, step.estimate->relative, step.iterations, s.assemble,
               s.solve, s.estimate, s.adapt);
  }
  fmt::print(
      R"({{"dofs": {}, "steps": {}, "seconds": {:.3f}, "assemble": {:.3f}, "solve": {:.3f}, "estimate": {:.3f}, )"
      R"("adapt": {:.3f}, "peak_mib": {:.0f}, "error": {:.4e}}})"
      "\n",
      result.steps.back().dofs, result.steps.size(), seconds, total.assemble, total.solve, total.estimate, total.adapt,
      mib, error);
}
