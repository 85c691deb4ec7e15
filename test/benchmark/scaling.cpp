// An adaptive solve of Poisson's equation in a box of unit cubes with one wave in each four of them.
// Prints one line of JSON. scaling.py runs it on many ranks.
//
//   mpirun -n 2 benchmark_scaling NX NY NZ DEGREE STEPS [-shape hexahedron] [PETSC-OPTION]...

#include <fmt/format.h>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/runtime.hpp>
#include <lobatto/physics/scalar.hpp>

#include "support.hpp"

int main(int argc, char** argv) {
  using namespace lobatto;
  const Runtime runtime(argc, argv);
  if (argc < 6) {
    fmt::print(stderr, "usage: {} NX NY NZ DEGREE STEPS\n", argv[0]);
    return 2;
  }
  const double idle = benchmark::peak_mib(), start = MPI_Wtime();
  Box box{benchmark::shape_option("tetrahedron")};
  for (int axis = 0; axis < 3; ++axis)
    box.upper[axis] = static_cast<double>(box.divisions.emplace_back(std::stoll(argv[1 + axis])));
  const Mesh mesh = box_mesh(box);

  ScalarEquation equation;
  equation.material.source = Formula::parse("exp(2*sin(pi*x/2)*sin(pi*y/2)*sin(pi*z/2))");
  equation.boundaries.push_back({"*", 0.0});
  AdaptOptions options{Strategy::p, 1e-8};
  options.max_steps = std::stoi(argv[5]);
  options.solve.method = box.shape == Shape::hexahedron ? Method::multigrid : Method::bddc;
  const Result result = adapt(make_problem(equation, mesh),
                              Space(mesh, std::stoi(argv[4]), {.polynomials = Polynomials::tensor}), options);

  const MPI_Comm comm = mesh.comm();
  const Mesh& last = result.solution.mesh();
  const double seconds = MPI_Wtime() - start, memory = benchmark::peak_mib() - idle;
  int iterations = 0;
  for (const Step& step : result.steps) iterations = std::max(iterations, step.iterations);
  const std::string line = fmt::format(
      R"({{"ranks": {}, "cells": {}, "dofs": {}, "iterations": {}, "imbalance": {:.3f}, "ghost_cells": {}, )"
      R"("mebibytes": {:.0f}, "total_mebibytes": {:.0f}, "seconds": {:.1f}}})",
      detail::rank_count(comm), last.global_cell_count(), result.steps.back().dofs, iterations,
      result.steps.back().imbalance, detail::max(comm, last.cell_count() - last.owned_cell_count()),
      detail::max(comm, memory), detail::sum(comm, memory + idle), seconds);
  if (detail::rank(comm) == 0) fmt::print("{}\n", line);
}
