// A re-entrant corner, on a mesh from one's own arrays: hp-adaptivity for the whole field, and then for one number.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);

  MeshData data;  // Three squares round the origin.
  data.points = {{0, 0}, {0, -1}, {1, -1}, {1, 0}, {1, 1}, {0, 1}, {-1, 1}, {-1, 0}};
  data.pieces = {
      {Shape::quadrilateral, {0, 1, 2, 3}}, {Shape::quadrilateral, {0, 3, 4, 5}}, {Shape::quadrilateral, {0, 5, 6, 7}}};
  const Mesh mesh(data);

  const Formula exact = Formula::parse("(x^2 + y^2)^(1/3) * cos(2/3 * atan2(y - x, x + y))");
  const Problem problem = make_problem(ScalarEquation{.boundaries = {{"*", exact}}}, mesh);

  const Result whole = adapt(problem, Space(mesh, 2), {.strategy = Strategy::hp, .tolerance = 1e-4});
  if (whole.status != Status::converged) throw Error(whole.reason);

  const Functional goal = point_value({0.5, 0.5});
  const Result aimed =
      adapt(problem, Space(mesh, 2), {.strategy = Strategy::hp, .tolerance = 1e-6, .estimator = goal_estimator(goal)});
  const double value = goal(aimed.problem, aimed.solution);

  const double error = error_norms(problem, whole.solution, {exact}).energy.relative;
  std::printf("relative error %.1e in energy; the goal is %.8f\n", error, value);
  return error < 1.25e-4 && std::abs(value / std::cbrt(0.5) - 1) < 1.25e-6 ? 0 : 1;
}
