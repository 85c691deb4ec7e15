// A linear solver of one's own, on the PETSc matrix of a problem.
#include <petscksp.h>

#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::tetrahedron, .divisions = {2, 2, 2}});
  const Formula exact = Formula::parse("x^3 + y*z");
  const ScalarEquation equation{.material = {.exact_source = true}, .boundaries = {{"*", exact}}, .exact = exact};
  const Problem problem = make_problem(equation, mesh);

  const PetscSystem system(problem, Space(mesh, 3));
  KSP ksp = nullptr;
  Vec x = nullptr;
  PetscCall(VecDuplicate(system.rhs(), &x));
  PetscCall(KSPCreate(mesh.comm(), &ksp));
  PetscCall(KSPSetOperators(ksp, system.matrix(), system.matrix()));
  PetscCall(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, 1000));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, system.rhs(), x));
  const Field u = system.field(x);

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  const double error = error_norms(problem, u, {exact}).energy.relative;
  std::printf("the space holds the solution, and the relative error is %.1e\n", error);
  return error < 1e-9 ? 0 : 1;
}
