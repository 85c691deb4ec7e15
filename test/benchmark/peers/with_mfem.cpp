// Poisson's equation on hexahedra in MFEM, with partial assembly. Prints one line of JSON.
//
//   with_mfem MESH DEGREE multigrid|lor
//
// CG is preconditioned by a V-cycle over the degrees p, p / 2, ..., 1 with Chebyshev smoothing and one cycle of AMG at
// the bottom, or by AMG on the low-order refined mesh.

#include <sys/resource.h>

#include <cstdio>
#include <deque>
#include <mfem.hpp>

using namespace mfem;

namespace {

/// The solution is the product of this along the three axes.
double factor(double x, int derivative) {
  const double s = std::sin(M_PI * x), c = M_PI * std::cos(M_PI * x);
  return std::exp(x) * (derivative == 0 ? s : derivative == 1 ? s + c : (1 - M_PI * M_PI) * s + 2 * c);
}

double partial(const Vector& x, int axis, int derivative) {
  return factor(x[axis], derivative) * factor(x[(axis + 1) % 3], 0) * factor(x[(axis + 2) % 3], 0);
}

struct Level {
  Level(ParMesh& mesh, int degree) : elements(degree, 3), space(&mesh, &elements), form(&space) {
    space.GetBoundaryTrueDofs(held);
    form.SetAssemblyLevel(degree > 1 ? AssemblyLevel::PARTIAL : AssemblyLevel::LEGACY);
    form.AddDomainIntegrator(new DiffusionIntegrator(&IntRules.Get(Geometry::CUBE, 2 * degree + 1)));
    form.Assemble();
    form.FormSystemMatrix(held, matrix);
  }

  H1_FECollection elements;
  ParFiniteElementSpace space;
  ParBilinearForm form;
  Array<int> held;
  OperatorPtr matrix;
  Vector diagonal;
};

Solver* v_cycle(std::deque<Level>& levels) {
  while (levels.front().elements.GetOrder() > 1)
    levels.emplace_front(*levels.front().space.GetParMesh(), levels.front().elements.GetOrder() / 2);
  Array<Operator*> operators, transfers;
  Array<Solver*> smoothers;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    Level& level = levels[k];
    operators.Append(level.matrix.Ptr());
    if (k == 0) {
      auto* const amg = new HypreBoomerAMG(*level.matrix.As<HypreParMatrix>());
      amg->SetPrintLevel(0);
      smoothers.Append(amg);
      continue;
    }
    level.diagonal.SetSize(level.space.GetTrueVSize());
    level.form.AssembleDiagonal(level.diagonal);
    smoothers.Append(new OperatorChebyshevSmoother(*level.matrix, level.diagonal, level.held, 2, MPI_COMM_WORLD));
    transfers.Append(new RectangularConstrainedOperator(new TrueTransferOperator(levels[k - 1].space, level.space),
                                                        levels[k - 1].held, level.held, true));
  }
  Array<bool> no(operators.Size()), yes(operators.Size());
  no = false;
  yes = true;
  return new Multigrid(operators, smoothers, transfers, no, yes, yes);
}

}  // namespace

int main(int argc, char** argv) {
  Mpi::Init(argc, argv);
  Hypre::Init();
  Mesh whole(argv[1], 1, 1);
  ParMesh mesh(MPI_COMM_WORLD, whole);
  whole.Clear();
  const int degree = std::stoi(argv[2]);

  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  std::deque<Level> levels;
  Level& top = levels.emplace_back(mesh, degree);
  FunctionCoefficient source([](const Vector& x) { return -partial(x, 0, 2) - partial(x, 1, 2) - partial(x, 2, 2); });
  ParLinearForm load(&top.space);
  load.AddDomainIntegrator(new DomainLFIntegrator(source));
  load.UseFastAssembly(true);
  load.Assemble();
  Vector b(top.space.GetTrueVSize()), x(b.Size());
  load.ParallelAssemble(b);
  b.SetSubVector(top.held, 0.0);
  x = 0.0;

  std::unique_ptr<Solver> preconditioner;
  if (std::string(argv[3]) == "lor") {
    auto* const lor = new LORSolver<HypreBoomerAMG>(top.form, top.held);
    lor->GetSolver().SetPrintLevel(0);
    preconditioner.reset(lor);
  } else {
    preconditioner.reset(v_cycle(levels));
  }
  CGSolver cg(MPI_COMM_WORLD);
  cg.SetRelTol(1e-8);
  cg.SetMaxIter(1000);
  cg.SetOperator(*top.matrix);
  cg.SetPreconditioner(*preconditioner);
  cg.Mult(b, x);
  ParGridFunction solution(&top.space), zero(&top.space);
  solution.Distribute(x);
  const double seconds = MPI_Wtime() - start;

  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  double mib = static_cast<double>(usage.ru_maxrss) / 1024;
  MPI_Allreduce(MPI_IN_PLACE, &mib, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  VectorFunctionCoefficient gradient(3, [](const Vector& at, Vector& g) {
    for (int axis = 0; axis < 3; ++axis) g[axis] = partial(at, axis, 1);
  });
  zero = 0.0;
  const double error = solution.ComputeGradError(&gradient) / zero.ComputeGradError(&gradient);
  if (Mpi::Root())
    std::printf("{\"seconds\": %.3f, \"iterations\": %d, \"peak_mib\": %.0f, \"error\": %.4e}\n", seconds,
                cg.GetNumIterations(), mib, error);
}
