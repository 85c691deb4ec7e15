// An adaptive loop of one's own, from the stages that adapt() uses: solve, estimate, mark, and carry the field over.
#include <algorithm>
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

/// Raises the degree of each cell whose squared error is within a factor 10 of the greatest, and of its edges.
Space raised(const Space& space, const Estimate& error) {
  const Mesh& mesh = space.mesh();
  double greatest = error.cells.empty() ? 0 : std::ranges::max(error.cells);
  MPI_Allreduce(MPI_IN_PLACE, &greatest, 1, MPI_DOUBLE, MPI_MAX, mesh.comm());
  std::vector<int> degrees = space.degrees();
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index entity : mesh.cell_entities(cell))
      if (error.cells[cell] > greatest / 10 && entity >= mesh.first_entity(1))
        degrees[entity] = std::max(degrees[entity], space.cell_degree(cell) + 1);
  return {mesh, degrees};
}

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({Shape::triangle, {6, 6}});
  const Formula peak = Formula::parse("exp(-50*((x - 0.3)^2 + (y - 0.4)^2))");
  const ScalarEquation equation{.material = {.exact_source = true}, .boundaries = {{"*", peak}}, .exact = peak};
  const Problem problem = make_problem(equation, mesh);

  Field u = solve(problem, Space(mesh, 1)).field;
  for (Estimate error = estimate(problem, u); error.error.relative > 1e-4; error = estimate(problem, u))
    u = solve(problem, interpolate(raised(u.space(), error), u)).field;

  const double error = error_norms(problem, u, {peak}).energy.relative;
  std::printf("relative error %.1e with %d modes\n", error, static_cast<int>(u.space().global_mode_count()));
  return error < 1.5e-4 ? 0 : 1;
}
