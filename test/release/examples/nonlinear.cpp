// A soap film: the minimal surface equation, whose solution for these boundary values is Scherk's surface. The tangent
// for Newton's method comes from the weak form by dual numbers.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({Shape::quadrilateral, {4, 4}, {-1, -1}, {1, 1}});
  const Formula scherk = Formula::parse("log(cos(y) / cos(x))");

  Problem film;
  film.domain([](auto, auto, auto grad_u) { return Terms{grad_u / sqrt(1 + dot(grad_u, grad_u)), 0.0}; });
  film.prescribe("*", scherk);

  const Result result = adapt(film, Space(mesh, 2), {.tolerance = 1e-6, .max_degree = 12});
  const double error = error_norms(film, result.solution, {scherk}).energy.relative;
  std::printf("relative error %.1e, estimated as %.1e\n", error, result.steps.back().estimate->relative);
  return result.status == Status::converged && error < 1.5e-6 ? 0 : 1;
}
