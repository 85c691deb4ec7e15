// Poisson's equation in 2D by deal.II's hp-adaptivity, until the true error meets a tolerance. Prints one line of JSON.
// The time leaves out the measuring of that error. For the options, see the top of main().

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_series.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/hp/fe_values.h>
#include <deal.II/hp/refinement.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/smoothness_estimator.h>
#include <deal.II/numerics/vector_tools.h>

#include <suitesparse/cholmod.h>

#include <optional>

#include "options.hpp"
using namespace dealii;

// Exact solution; source() is minus its Laplacian.
struct Exact : Function<2> {
  enum Kind { lshape, wave, peak } kind;
  explicit Exact(const std::string& s) : kind(s == "lshape" ? lshape : s == "wave" ? wave : peak) {}

  static double angle(const Point<2>& x) {
    const double t = std::atan2(x[1], x[0]);
    return t < -numbers::PI_4 ? t + 2 * numbers::PI : t;
  }
  Tensor<1, 2> offset(const Point<2>& x) const { return x - (kind == wave ? Point<2>(-.05, -.05) : Point<2>(.5, .5)); }
  double value(const Point<2>& x, unsigned = 0) const override {
    if (kind == lshape) return std::cbrt(x.square()) * std::sin(2 * angle(x) / 3);
    const double r = offset(x).norm();
    return kind == wave ? std::atan(20 * (r - .7)) : std::exp(-1000 * r * r);
  }
  Tensor<1, 2> gradient(const Point<2>& x, unsigned = 0) const override {
    if (kind == lshape) return 2. / 3 / std::cbrt(x.norm()) * Point<2>(-std::sin(angle(x) / 3), std::cos(angle(x) / 3));
    const double r = offset(x).norm(), s = 20 * (r - .7);
    return offset(x) * (kind == wave ? 20 / (1 + s * s) / r : -2000 * value(x));
  }
  double source(const Point<2>& x) const {
    if (kind == lshape) return 0;
    const double r = offset(x).norm(), s = 20 * (r - .7), q = 1 + s * s;
    return kind == wave ? 800 * s / (q * q) - 20 / (q * r) : (4000 - 4e6 * r * r) * value(x);
  }
};

// Returns |u - u_h|_1 and |u|_1. Composite (p+extra)^2 Gauss rule on boxes no
// wider than 1/16, graded dyadically (`depth` levels) at the singular corner.
std::pair<double, double> true_error(const DoFHandler<2>& dofs, const Vector<double>& uh, const Exact& u,
                                     unsigned extra, unsigned depth) {
  struct Basis {
    std::vector<Polynomials::Polynomial<double>> lagrange;
    std::vector<unsigned> from_lexicographic;
    Quadrature<1> rule;
  };
  std::map<unsigned, Basis> bases;
  double err2 = 0, norm2 = 0;
  for (const auto& cell : dofs.active_cell_iterators()) {
    const unsigned p = cell->get_fe().degree, n = p + 1, nq = p + extra;
    if (!bases.count(p))
      bases[p] = {Polynomials::generate_complete_Lagrange_basis(QGaussLobatto<1>(n).get_points()),
                  FETools::lexicographic_to_hierarchic_numbering<2>(p), QGauss<1>(nq)};
    const Basis& b = bases[p];
    Vector<double> c(n * n);
    cell->get_dof_values(uh, c);
    const Point<2> origin = cell->vertex(0);
    const double h = cell->vertex(1)[0] - origin[0];

    // (x0, y0, w): lower corner and width of a box in physical coordinates
    std::function<void(double, double, double, unsigned)> box = [&](double x0, double y0, double w, unsigned level) {
      const bool corner = u.kind == Exact::lshape && (x0 == 0 || x0 + w == 0) && (y0 == 0 || y0 + w == 0);
      if (w > 1. / 16 || (corner && level < depth)) {
        for (unsigned k = 0; k < 4; ++k) box(x0 + k % 2 * w / 2, y0 + k / 2 * w / 2, w / 2, level + 1);
        return;
      }
      double X[24][16][2], Y[24][16][2];  // [point][basis][derivative]
      for (unsigned q = 0; q < nq; ++q)
        for (unsigned i = 0; i < n; ++i) {
          const double t = w * b.rule.point(q)[0];
          b.lagrange[i].value((x0 - origin[0] + t) / h, 1, X[q][i]);
          b.lagrange[i].value((y0 - origin[1] + t) / h, 1, Y[q][i]);
        }
      for (unsigned qy = 0; qy < nq; ++qy) {
        double v[16] = {}, dy[16] = {};
        for (unsigned j = 0; j < n; ++j)
          for (unsigned i = 0; i < n; ++i) {
            v[i] += c[b.from_lexicographic[j * n + i]] * Y[qy][j][0];
            dy[i] += c[b.from_lexicographic[j * n + i]] * Y[qy][j][1];
          }
        for (unsigned qx = 0; qx < nq; ++qx) {
          Tensor<1, 2> gh;
          for (unsigned i = 0; i < n; ++i) {
            gh[0] += v[i] * X[qx][i][1] / h;
            gh[1] += dy[i] * X[qx][i][0] / h;
          }
          const auto g = u.gradient(Point<2>(x0 + w * b.rule.point(qx)[0], y0 + w * b.rule.point(qy)[0]));
          const double weight = w * w * b.rule.weight(qx) * b.rule.weight(qy);
          err2 += weight * (g - gh).norm_square();
          norm2 += weight * g.norm_square();
        }
      }
    };
    box(origin[0], origin[1], h, 0);
  }
  return {std::sqrt(err2), std::sqrt(norm2)};
}

// Sparse Cholesky. deal.II 9.4 has no CHOLMOD wrapper, so it is called directly.
void solve_cholmod(const SparseMatrix<double>& A, Vector<double>& x, const Vector<double>& b) {
  cholmod_common c;
  cholmod_start(&c);
  const unsigned n = A.m();
  cholmod_sparse* S = cholmod_allocate_sparse(n, n, (A.n_nonzero_elements() + n) / 2, false, true, 1, CHOLMOD_REAL, &c);
  int *start = static_cast<int*>(S->p), k = 0;
  for (unsigned i = 0; i < n; ++i) {
    start[i] = k;
    for (auto e = A.begin(i), end = A.end(i); e != end; ++e)
      if (e->column() <= i) {
        static_cast<int*>(S->i)[k] = e->column();
        static_cast<double*>(S->x)[k++] = e->value();
      }
  }
  start[n] = k;
  cholmod_factor* L = cholmod_analyze(S, &c);
  cholmod_factorize(S, L, &c);
  AssertThrow(c.status == CHOLMOD_OK, ExcMessage("CHOLMOD failed"));
  cholmod_dense* B = cholmod_zeros(n, 1, CHOLMOD_REAL, &c);
  std::copy(b.begin(), b.end(), static_cast<double*>(B->x));
  cholmod_dense* X = cholmod_solve(CHOLMOD_A, L, B, &c);
  std::copy_n(static_cast<double*>(X->x), n, x.begin());
  cholmod_free_dense(&X, &c);
  cholmod_free_dense(&B, &c);
  cholmod_free_factor(&L, &c);
  cholmod_free_sparse(&S, &c);
  cholmod_finish(&c);
}

int main(int argc, char** argv) {
  const Options o(argc, argv);
  const Exact u(o.text("problem", "lshape"));
  const unsigned p0 = o.number("p0", 2), pmax = o.number("pmax", 8);
  const unsigned refine = o.number("refine", u.kind == Exact::lshape ? 1 : 2);
  const std::string mark = o.text("mark", "bulk");  // bulk | number | max
  const double theta = o.number("theta", .8);
  // legendre | legendre_rel | predict
  const std::string strategy = o.text("hp", "legendre");
  const double sigma = o.number("sigma", 1);  // threshold, fraction, or gamma_p
  const double gamma_h = o.number("gamma_h", 2);
  const unsigned p_jump = o.number("pjump", 0);  // 0: neighbours' degrees unlimited
  const auto kelly = o.text("kelly", "hp") == "hp" ? KellyErrorEstimator<2>::face_diameter_over_twice_max_degree
                                                   : KellyErrorEstimator<2>::cell_diameter_over_24;
  MultithreadInfo::set_thread_limit(1);

  Triangulation<2> mesh;
  if (u.kind == Exact::lshape)
    GridGenerator::subdivided_hyper_L(mesh, {2, 2}, Point<2>(-1, -1), Point<2>(1, 1), {-1, 1});
  else
    GridGenerator::hyper_cube(mesh);
  mesh.refine_global(refine);

  double last = now(), total = 0;
  hp::FECollection<2> elements;
  hp::QCollection<2> cell_rules;
  hp::QCollection<1> face_rules;
  for (unsigned p = p0; p <= pmax; ++p) {
    elements.push_back(FE_Q<2>(p));
    cell_rules.push_back(QGauss<2>(p + (u.kind == Exact::lshape ? 1 : 2)));
    face_rules.push_back(QGauss<1>(p + 1));
  }
  hp::FEValues<2> hp_values(elements, cell_rules,
                            update_values | update_gradients | update_quadrature_points | update_JxW_values);
  std::optional<FESeries::Legendre<2>> legendre;
  if (strategy[0] == 'l') legendre.emplace(SmoothnessEstimator::Legendre::default_fe_series(elements));
  DoFHandler<2> dofs(mesh);
  std::map<std::pair<int, int>, float> prediction;  // by (level, index) before refinement

  for (unsigned cycle = 0; cycle < 200; ++cycle) {
    dofs.distribute_dofs(elements);
    AffineConstraints<double> constraints;
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    VectorTools::interpolate_boundary_values(dofs, 0, u, constraints);
    constraints.close();
    DynamicSparsityPattern dynamic(dofs.n_dofs());
    DoFTools::make_sparsity_pattern(dofs, dynamic, constraints, false);
    SparsityPattern pattern;
    pattern.copy_from(dynamic);
    SparseMatrix<double> A(pattern);
    Vector<double> rhs(dofs.n_dofs()), uh(dofs.n_dofs());

    // Element matrix as one BLAS product G G^T; nothing is reused across cells.
    FullMatrix<double> G, K;
    Vector<double> F;
    std::vector<types::global_dof_index> index;
    for (const auto& cell : dofs.active_cell_iterators()) {
      hp_values.reinit(cell);
      const auto& v = hp_values.get_present_fe_values();
      const unsigned n = v.dofs_per_cell, nq = v.n_quadrature_points;
      G.reinit(n, 2 * nq, true);
      K.reinit(n, n);
      F.reinit(n);
      index.resize(n);
      for (unsigned q = 0; q < nq; ++q) {
        const double root = std::sqrt(v.JxW(q)), f = u.source(v.quadrature_point(q)) * v.JxW(q);
        for (unsigned i = 0; i < n; ++i) {
          G(i, 2 * q) = root * v.shape_grad(i, q)[0];
          G(i, 2 * q + 1) = root * v.shape_grad(i, q)[1];
          F[i] += f * v.shape_value(i, q);
        }
      }
      G.mTmult(K, G);
      cell->get_dof_indices(index);
      constraints.distribute_local_to_global(K, F, index, A, rhs);
    }

    solve_cholmod(A, uh, rhs);
    constraints.distribute(uh);

    Vector<float> eta(mesh.n_active_cells());
    KellyErrorEstimator<2>::estimate(dofs, face_rules, {}, uh, eta, {}, nullptr, 1, numbers::invalid_subdomain_id,
                                     numbers::invalid_material_id, kelly);
    total += now() - last;

    const auto [error, norm] = true_error(dofs, uh, u, 5, 30);
    if (error / norm < o.number("tol", 1e-6) || total > o.number("budget", 40)) {
      std::printf("{\"dofs\": %u, \"seconds\": %.3f, \"steps\": %u, \"peak_mib\": %.0f, \"error\": %.4e}\n",
                  dofs.n_dofs() - constraints.n_constraints(), total, cycle + 1, peak_mib(), error / norm);
      break;
    }
    last = now();

    if (mark == "bulk")  // marked cells hold a share theta of sum eta^2
      GridRefinement::refine_and_coarsen_fixed_fraction(mesh, eta, std::sqrt(theta), 0.,
                                                        std::numeric_limits<unsigned>::max(), VectorTools::L2_norm);
    else if (mark == "number")
      GridRefinement::refine_and_coarsen_fixed_number(mesh, eta, theta, 0.);
    else
      GridRefinement::refine(mesh, eta, theta * eta.linfty_norm());

    Vector<float> criterion(mesh.n_active_cells());
    if (strategy == "predict") {
      for (const auto& cell : mesh.active_cell_iterators()) {
        const auto own = prediction.find({cell->level(), cell->index()});
        criterion[cell->active_cell_index()] =
            cycle == 0 ? std::numeric_limits<float>::max() :  // p first
                own != prediction.end() ? own->second
                                        : prediction.at({cell->parent()->level(), cell->parent()->index()}) / 2;
      }
      hp::Refinement::p_adaptivity_from_reference(dofs, eta, criterion, std::less<float>(), std::less<float>());
    } else {
      SmoothnessEstimator::Legendre::coefficient_decay(*legendre, dofs, uh, criterion, VectorTools::Linfty_norm, 1e-10,
                                                       true);
      if (strategy.find("_rel") != std::string::npos)
        hp::Refinement::p_adaptivity_from_relative_threshold(dofs, criterion, sigma, 0.);
      else
        hp::Refinement::p_adaptivity_from_absolute_threshold(dofs, criterion, float(sigma), 0.f);
    }
    hp::Refinement::choose_p_over_h(dofs);
    mesh.prepare_coarsening_and_refinement();
    if (p_jump) hp::Refinement::limit_p_level_difference(dofs, p_jump);
    if (strategy == "predict") {
      hp::Refinement::predict_error(dofs, eta, criterion, sigma, gamma_h, 1.);
      prediction.clear();
      for (const auto& cell : mesh.active_cell_iterators())
        prediction[{cell->level(), cell->index()}] = criterion[cell->active_cell_index()];
    }
    mesh.execute_coarsening_and_refinement();
  }
}
