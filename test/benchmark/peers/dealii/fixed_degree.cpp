// Poisson's equation on hexahedra in deal.II, matrix-free. Prints one line of JSON.
//
//   fixed_degree (mesh=FILE | n=8) p=4 [problem=poisson|peak] [tolerance=1e-8] [chebyshev=3] [range=15]
//
// CG in double precision, with a V-cycle in single precision over the degrees p, p / 2, ..., 1, Chebyshev smoothing and
// one cycle of AMG at the bottom.

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q1.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>
#include <deal.II/matrix_free/tools.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_global_coarsening.h>
#include <deal.II/multigrid/multigrid.h>
#include <deal.II/numerics/vector_tools.h>

#include <fstream>

#include "options.hpp"

using namespace dealii;

namespace {

template <class T>
using Distributed = LinearAlgebra::distributed::Vector<T>;

/// A product of one function along each axis.
struct Exact : Function<3> {
  explicit Exact(bool is_peak) : is_peak(is_peak) {}

  struct Values {
    double u = 0, source = 0;
    Tensor<1, 3> gradient;
  };

  Values at(const Point<3>& x) const {
    const double pi = numbers::PI, centre[] = {0.3, 0.4, 0.35};
    double v[3], d[3], dd[3];
    for (int k = 0; k < 3; ++k) {
      if (is_peak) {
        const double t = x[k] - centre[k], e = std::exp(-40 * t * t);
        v[k] = e, d[k] = -80 * t * e, dd[k] = (6400 * t * t - 80) * e;
      } else {
        const double s = std::sin(pi * x[k]), c = std::cos(pi * x[k]), e = std::exp(x[k]);
        v[k] = s * e, d[k] = (s + pi * c) * e, dd[k] = ((1 - pi * pi) * s + 2 * pi * c) * e;
      }
    }
    Values result{v[0] * v[1] * v[2]};
    for (int k = 0; k < 3; ++k) {
      result.gradient[k] = d[k] * v[(k + 1) % 3] * v[(k + 2) % 3];
      result.source -= dd[k] * v[(k + 1) % 3] * v[(k + 2) % 3];
    }
    return result;
  }
  double value(const Point<3>& x, unsigned) const override { return at(x).u; }

  bool is_peak;
};

/// Calls f with the degree as a compile-time constant.
template <class F>
void with_degree(unsigned p, F f) {
  switch (p) {
    case 1:
      return f(std::integral_constant<int, 1>());
    case 2:
      return f(std::integral_constant<int, 2>());
    case 4:
      return f(std::integral_constant<int, 4>());
    case 8:
      return f(std::integral_constant<int, 8>());
    default:
      AssertThrow(false, ExcNotImplemented());
  }
}

template <class V>
Point<3> lane_of(const V& v, unsigned k) {
  return {v[0][k], v[1][k], v[2][k]};
}

template <class T>
struct Laplace : Subscriptor {
  using value_type = T;
  template <int p>
  using Evaluation = FEEvaluation<3, p, p + 1, 1, T>;

  void set_up(const DoFHandler<3>& dofs, UpdateFlags extra = update_default) {
    degree = dofs.get_fe().degree;
    fixed.reinit(DoFTools::extract_locally_relevant_dofs(dofs));
    DoFTools::make_zero_boundary_constraints(dofs, fixed);
    fixed.close();
    typename MatrixFree<3, T>::AdditionalData data;
    data.tasks_parallel_scheme = data.none;
    data.mapping_update_flags = update_gradients | update_JxW_values | extra;
    cells.reinit(MappingQ1<3>(), dofs, fixed, QGauss<1>(degree + 1), data);
  }

  template <class E>
  static void kernel(E& e) {
    e.evaluate(EvaluationFlags::gradients);
    for (unsigned q = 0; q < e.n_q_points; ++q) e.submit_gradient(e.get_gradient(q), q);
    e.integrate(EvaluationFlags::gradients);
  }

  /// y = the sum over the cells of what `work` leaves in an evaluation.
  template <class Work>
  void sum_over_cells(Distributed<T>& y, Work work) const {
    y = 0;
    with_degree(degree, [&](auto p) {
      Evaluation<decltype(p)::value> e(cells);
      for (unsigned batch = 0; batch < cells.n_cell_batches(); ++batch) {
        e.reinit(batch);
        work(e, p);
        e.distribute_local_to_global(y);
      }
    });
    y.compress(VectorOperation::add);
  }

  void vmult(Distributed<T>& y, const Distributed<T>& x) const {
    x.update_ghost_values();
    sum_over_cells(y, [&](auto& e, auto) {
      e.read_dof_values(x);
      kernel(e);
    });
    x.zero_out_ghost_values();
    for (const auto i : cells.get_constrained_dofs()) y.local_element(i) = x.local_element(i);
  }

  /// By collocation at the Gauss points, without the metric's mixed terms. That smooths as well as the true diagonal,
  /// which the library finds by one kernel call for each shape function and which would take most of the time.
  void inverse_diagonal(Distributed<T>& d) const {
    cells.initialize_dof_vector(d);
    const auto& shape = cells.get_shape_info().data[0];
    sum_over_cells(d, [&](auto& e, auto p) {
      constexpr int n = decltype(p)::value + 1, size = n * n * n;
      std::fill_n(e.begin_dof_values(), size, VectorizedArray<T>(0));
      for (int axis = 0; axis < 3; ++axis) {
        VectorizedArray<T> from[size], to[size];
        for (int q = 0; q < size; ++q) from[q] = e.JxW(q) * transpose(e.inverse_jacobian(q))[axis].norm_square();
        for (int k = 0; k < 3; ++k) {  // Each sweep also turns the axes by one place.
          const auto& table = k == axis ? shape.shape_gradients : shape.shape_values;
          for (int i = 0; i < n; ++i) {
            for (int line = 0; line < n * n; ++line) {
              VectorizedArray<T> sum = 0;
              for (int q = 0; q < n; ++q) sum += table[i * n + q] * table[i * n + q] * from[line * n + q];
              to[i * n * n + line] = sum;
            }
          }
          std::copy_n(to, size, from);
        }
        for (int i = 0; i < size; ++i) e.begin_dof_values()[i] += from[i];
      }
    });
    for (auto& entry : d) entry = entry > 0 ? 1 / entry : 1;
  }

  void Tvmult(Distributed<T>& y, const Distributed<T>& x) const { vmult(y, x); }
  void initialize_dof_vector(Distributed<T>& v) const { cells.initialize_dof_vector(v); }
  types::global_dof_index m() const { return cells.get_dof_handler().n_dofs(); }
  T el(unsigned, unsigned) const { throw ExcNotImplemented(); }

  MatrixFree<3, T> cells;
  AffineConstraints<T> fixed;
  unsigned degree = 0;
};

class CoarseAmg : public MGCoarseGridBase<Distributed<float>> {
 public:
  explicit CoarseAmg(const DoFHandler<3>& dofs) {
    Laplace<double> laplace;
    laplace.set_up(dofs);
    TrilinosWrappers::SparsityPattern pattern(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
    DoFTools::make_sparsity_pattern(dofs, pattern, laplace.fixed, false,
                                    Utilities::MPI::this_mpi_process(MPI_COMM_WORLD));
    pattern.compress();
    matrix_.reinit(pattern);
    MatrixFreeTools::compute_matrix<3, 1, 2, 1, double, VectorizedArray<double>>(
        laplace.cells, laplace.fixed, matrix_, [](Laplace<double>::Evaluation<1>& e) { Laplace<double>::kernel(e); });
    amg_.initialize(matrix_);
    laplace.initialize_dof_vector(in_);
    laplace.initialize_dof_vector(out_);
  }

  void operator()(unsigned, Distributed<float>& y, const Distributed<float>& x) const override {
    in_.copy_locally_owned_data_from(x);
    amg_.vmult(out_, in_);
    y.copy_locally_owned_data_from(out_);
  }

 private:
  TrilinosWrappers::SparseMatrix matrix_;
  TrilinosWrappers::PreconditionAMG amg_;
  mutable Distributed<double> in_, out_;
};

double relative_error(const DoFHandler<3>& dofs, const Distributed<double>& solution, const Exact& exact) {
  FEValues<3> values(dofs.get_fe(), QGauss<3>(dofs.get_fe().degree + 2),
                     update_gradients | update_JxW_values | update_quadrature_points);
  std::vector<Tensor<1, 3>> gradients(values.n_quadrature_points);
  double error = 0, size = 0;
  solution.update_ghost_values();
  for (const auto& cell : dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned()) continue;
    values.reinit(cell);
    values.get_function_gradients(solution, gradients);
    for (unsigned q = 0; q < gradients.size(); ++q) {
      const Tensor<1, 3> slope = exact.at(values.quadrature_point(q)).gradient;
      error += (slope - gradients[q]).norm_square() * values.JxW(q);
      size += slope.norm_square() * values.JxW(q);
    }
  }
  return std::sqrt(Utilities::MPI::sum(error, MPI_COMM_WORLD) / Utilities::MPI::sum(size, MPI_COMM_WORLD));
}

}  // namespace

int main(int argc, char** argv) {
  const Options options(argc, argv);
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const Exact exact(options.text("problem", "poisson") == "peak");
  const unsigned top = std::lround(std::log2(options.number("p", 4)));

  using Shared = parallel::shared::Triangulation<3>;
  Shared mesh(MPI_COMM_WORLD, Triangulation<3>::none, true, Shared::partition_zorder);
  if (std::ifstream file(options.text("mesh", "")); file)
    GridIn<3>(mesh).read_msh(file);
  else
    GridGenerator::subdivided_hyper_cube(mesh, options.number("n", 8));

  const double start = now();
  MGLevelObject<DoFHandler<3>> dofs(0, top);
  for (unsigned level = 0; level <= top; ++level) {
    dofs[level].reinit(mesh);
    dofs[level].distribute_dofs(FE_Q<3>(1 << level));
  }
  Laplace<double> laplace;
  laplace.set_up(dofs[top], update_quadrature_points);
  Distributed<double> x, b, lift;
  for (Distributed<double>* vec : {&x, &b, &lift}) laplace.initialize_dof_vector(*vec);
  if (exact.is_peak) {
    std::map<types::global_dof_index, double> prescribed;
    VectorTools::interpolate_boundary_values(dofs[top], 0, exact, prescribed);
    for (const auto& [i, value] : prescribed)
      if (lift.in_local_range(i)) lift(i) = value;
  }
  lift.update_ghost_values();
  laplace.sum_over_cells(b, [&](auto& e, auto) {
    e.read_dof_values_plain(lift);
    e.evaluate(EvaluationFlags::gradients);
    for (unsigned q = 0; q < e.n_q_points; ++q) {
      VectorizedArray<double> f;
      for (unsigned k = 0; k < f.size(); ++k) f[k] = exact.at(lane_of(e.quadrature_point(q), k)).source;
      e.submit_value(f, q);
      e.submit_gradient(-e.get_gradient(q), q);
    }
    e.integrate(EvaluationFlags::values | EvaluationFlags::gradients);
  });
  lift.zero_out_ghost_values();

  using Chebyshev = PreconditionChebyshev<Laplace<float>, Distributed<float>>;
  MGLevelObject<Laplace<float>> levels(0, top);
  MGLevelObject<MGTwoLevelTransfer<3, Distributed<float>>> steps(0, top);
  MGLevelObject<Chebyshev::AdditionalData> smoothing(0, top);
  for (unsigned l = 0; l <= top; ++l) {
    levels[l].set_up(dofs[l]);
    if (l > 0) steps[l].reinit(dofs[l], dofs[l - 1], levels[l].fixed, levels[l - 1].fixed);
    smoothing[l].preconditioner = std::make_shared<DiagonalMatrix<Distributed<float>>>();
    levels[l].inverse_diagonal(smoothing[l].preconditioner->get_vector());
    smoothing[l].degree = options.number("chebyshev", 3);
    smoothing[l].smoothing_range = options.number("range", 15);
    smoothing[l].eig_cg_n_iterations = 10;
  }
  MGTransferGlobalCoarsening<3, Distributed<float>> transfer(
      steps, [&](unsigned l, Distributed<float>& v) { levels[l].initialize_dof_vector(v); });
  MGSmootherPrecondition<Laplace<float>, Chebyshev, Distributed<float>> smoother;
  smoother.initialize(levels, smoothing);
  const CoarseAmg coarse(dofs[0]);
  const mg::Matrix<Distributed<float>> matrices(levels);
  Multigrid<Distributed<float>> cycle(matrices, coarse, transfer, smoother, smoother);
  const PreconditionMG<3, Distributed<float>, decltype(transfer)> preconditioner(dofs[top], cycle, transfer);

  SolverControl control(200, options.number("tolerance", 1e-8) * b.l2_norm());
  SolverCG<Distributed<double>>(control).solve(laplace, x, b, preconditioner);
  x += lift;
  const double seconds = Utilities::MPI::max(now() - start, MPI_COMM_WORLD);
  const double mib = Utilities::MPI::sum(peak_mib(), MPI_COMM_WORLD), error = relative_error(dofs[top], x, exact);
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::printf("{\"dofs\": %u, \"seconds\": %.3f, \"iterations\": %u, \"peak_mib\": %.0f, \"error\": %.4e}\n",
                laplace.m(), seconds, control.last_step(), mib, error);
}
