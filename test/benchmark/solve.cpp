// One solve at a fixed degree, from a mesh in memory to the solution, reported as a line of JSON.
//
//   benchmark_solve (-mesh FILE | -shape tetrahedron -n 10) -p 6 [-problem poisson|variable|jump|elasticity]
//                   [-poisson 0.3] [-thickness 1] [-tolerance 1e-8] [-method direct|bddc|multigrid] [-tensor] [PETSc
//                   options]
//
// The solution is smooth and known, except with "jump", where the diffusion alternates between 1 and 1e6, and with
// "plate" and "cantilever", which hold a scalar or elastic body on one side.

#include <fmt/format.h>

#include <map>

#include <lobatto/lobatto.hpp>

#include "support.hpp"

using namespace lobatto;
using namespace lobatto::benchmark;

namespace {

const std::map<std::string, Method> methods{
    {"", Method::automatic}, {"direct", Method::direct}, {"bddc", Method::bddc}, {"multigrid", Method::multigrid}};

Mesh make_box() {
  Box box{shape_option("tetrahedron")};
  const auto n = static_cast<GlobalId>(number("-n", "10"));
  box.divisions.assign(reference_cell(box.shape).dimension, n);
  box.upper[2] = number("-thickness", "1");
  if (box.upper[2] < 1) box.divisions.back() = 1;
  return box_mesh(box);
}

std::vector<Formula> exact_solution(const std::string& name, int dimension) {
  if (name == "jump" || name == "plate" || name == "cantilever") return {};
  const Formula u = Formula::parse(dimension == 2 ? "sin(pi*x)*sin(pi*y)*exp(x + y)"
                                                  : "sin(pi*x)*sin(pi*y)*sin(pi*z)*exp(x + y + z)");
  return name == "elasticity" ? std::vector{u, 2 * u, -u} : std::vector{u};
}

Problem pose(const std::string& name, const Mesh& mesh, const std::vector<Formula>& exact) {
  if (name == "elasticity" || name == "cantilever") {
    Elasticity body{.material = {.young = 1.0, .poisson = number("-poisson", "0.3")}, .exact = exact};
    if (exact.empty()) {
      body.material.body_force = {0.0, 0.0, -1.0};
      body.boundaries = {{"xmin", {0.0, 0.0, 0.0}}};
    } else {
      body.material.exact_body_force = true;
      body.boundaries = {{"*", {0.0, 0.0, 0.0}}};
    }
    return make_problem(body, mesh);
  }
  ScalarEquation equation{.boundaries = {{name == "plate" ? "xmin" : "*", 0.0}}};
  if (name == "variable") equation.material.diffusion = {Formula::parse("1 + x*y + z^2")};
  if (name == "jump")
    equation.material.diffusion = {Formula::parse("if(mod(floor(2*x) + floor(2*y) + floor(2*z), 2) > 0.5, 1e6, 1)")};
  if (exact.empty())
    equation.material.source = 1.0;
  else
    equation.exact = exact[0];
  equation.material.exact_source = !exact.empty();
  return make_problem(equation, mesh);
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const std::string name = option("-problem", "poisson"), file = option("-mesh", ""), method = option("-method", "");

  // A box counts from before it is made; a file from when it has been read and distributed.
  double start = MPI_Wtime();
  const Mesh mesh = file.empty() ? make_box() : read_mesh(file);
  const double mesh_seconds = MPI_Wtime() - start;
  if (!file.empty()) start = MPI_Wtime();

  const std::vector<Formula> exact = exact_solution(name, mesh.dimension());
  const Problem problem = pose(name, mesh, exact);
  const auto p = static_cast<int>(number("-p", "6"));
  const Space space(mesh, p,
                    {p > 10 ? Family::orthogonal : Family::szabo_babuska,
                     option("-tensor", "no") == "no" ? Polynomials::trunk : Polynomials::tensor});
  const Solution solution = solve(problem, space, {methods.at(method), number("-tolerance", "1e-8")});
  const double seconds = detail::max(MPI_COMM_WORLD, MPI_Wtime() - start),
               mib = detail::sum(MPI_COMM_WORLD, peak_mib());

  const bool measure = !exact.empty() && option("-no_error", "no") == "no";
  const std::string error =
      measure ? fmt::format("{:.4e}", error_norms(problem, solution.field, exact).energy.relative) : "null";
  if (is_first_rank())
    fmt::print(R"({{"cells": {}, "dofs": {}, "iterations": {}, "seconds": {:.3f}, "mesh": {:.3f}, "assemble": {:.3f}, )"
               R"("solve": {:.3f}, "peak_mib": {:.0f}, "error": {}}})"
               "\n",
               mesh.global_cell_count(), solution.dofs, solution.iterations, seconds, mesh_seconds,
               solution.seconds.assemble, solution.seconds.solve, mib, error);
}
