#include <lobatto/algebra/matrix_free/matrix_free_system.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/algebra/krylov/choice.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/claims.hpp>
#include <lobatto/assembly/pull_back.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/mode_sets.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {
namespace {

void to_cube(const CellValues& values, const Dense& tangent, int m, Dense& block, CubeTangent& cube) {
  const bool constant = tangent.columns() == 1 && values.is_affine();
  const int each = cube.per_component(), first = jet - each, size = m * each;
  cube.points = values.line()->points;
  cube.entries.resize(constant ? 1 : values.point_count(), size * (size + 1) / 2);
  for (int c = 0; c < m; ++c) {
    for (int d = 0; d <= c; ++d) {
      if (constant) {
        const JetMatrix pulled =
            pulled_back(block_of(tangent, m, 0, c, d), values.inverse_jacobian(0), values.volume_ratio());
        block.resize(1, jet * jet);
        for (int k = 0; k < jet * jet; ++k) block(0, k) = pulled[k / jet][k % jet];
      } else {
        pull_back(values, tangent, m, c, d, {first, 3}, block);
      }
      for (int k = 0, i = c * each; k < each; ++k, ++i)
        for (int l = 0, j = d * each; l < each && j <= i; ++l, ++j)
          std::ranges::copy(block.column(jet * (first + k) + first + l), &cube.entries(0, i * (i + 1) / 2 + j));
    }
  }
}

}  // namespace

bool admits_matrix_free(const Space& space, const Constraints& constraints) {
  const Mesh& mesh = space.mesh();
  const SpaceOptions& options = space.options();
  if (mesh.dimension() < 3 || options.polynomials != Polynomials::tensor || !is_hierarchical(options.family) ||
      space.field_table() != nullptr)
    return false;
  bool admits = !constraints.has_frames();
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) admits &= mesh.cell_shape(cell) == Shape::hexahedron;
  for (Index entity = 0; !space.is_isotropic() && entity < mesh.entity_count(); ++entity) {
    const ModeSet& set = space.mode_sets()[entity];
    admits &= set == shifted(mesh.entity_shape(entity), set, 0, Polynomials::tensor);
  }
  return all(mesh.comm(), admits);
}

MatrixFreeSystem::MatrixFreeSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                                   SolveOptions options)
    : problem_(problem),
      state_(state),
      constraints_(constraints),
      options_(std::move(options)),
      numbering_(state.space(), problem.components(), 3, [](Index) { return true; }),
      product_(numbering_),
      multigrid_(numbering_, constraints),
      residual_(state.coefficients().size()) {
  check_claims(problem, state.mesh());
  for (Index row = 0; row < numbering_.owned_size(); ++row)
    if (constraints.is_fixed(numbering_.unknowns()[row])) fixed_rows_.push_back(row);
  if (options_.progress) options_.progress("assembling");
  integrate();
  usable_ = all(numbering_.comm(), usable_);
  subtract_loads(problem, state.space(), residual_);
  numbering_.layout().halo().combine(std::span(residual_), MPI_SUM);
}

void MatrixFreeSystem::integrate() {
  const int m = problem_.components();
  CellValues values(state_.space());
  CellTerms terms(problem_, state_.mesh());
  std::vector<double> coefficients, part;
  Dense jets, block;
  CubeTangent cube;
  const auto add_cell = [&](Index cell) {
    values.enter(cell);
    values.gather(state_, coefficients);
    part.assign(coefficients.size(), 0);
    const int interior = values.reference().interior();
    for (int entity = values.reference().first_facet(); entity <= interior; ++entity) {
      if (!terms.choose(values, entity)) {
        usable_ &= entity != interior;
        continue;
      }
      values.place(entity, terms.rule_degree(values));
      terms.read(values.sites());
      values.sample(coefficients, jets);
      values.test(terms.terms(jets), part);
      const Dense& tangent = terms.tangent(jets);
      const TangentKind kind = inspect(tangent, m, 3);
      usable_ &= entity == interior ? kind.symmetric && !kind.softening && std::isfinite(kind.stiffness)
                                    : kind.orders.count() <= 0;
      if (entity != interior) continue;
      cube.with_values = kind.orders.first == 0;
      to_cube(values, tangent, m, block, cube);
      product_.add_cell(cell, cube);
      multigrid_.add_cell(cell, cube);
    }
    usable_ &= std::isfinite(dot_product(part, part));
    numbering_.layout().add(cell, part, residual_);
  };
  collectively(numbering_.comm(), [&] {
    for (const Index cell : cells_by_degree(state_.space()))
      if (usable_) add_cell(cell);
  });
}

double MatrixFreeSystem::energy(std::span<const double> x) const {
  std::vector<double> u, product(numbering_.size());
  for (const Index unknown : numbering_.unknowns()) u.push_back(state_.coefficients()[unknown] + x[unknown]);
  product_.add_product(1, u, product);
  return sum(numbering_.comm(), dot_product(u, product));
}

void MatrixFreeSystem::multiply(Vec x, Vec y) {
  numbering_.spread(x, x_);
  y_.assign(x_.size(), 0);
  product_.add_product(1, x_, y_);
  numbering_.collect(y_, y);
  clear_rows(y, fixed_rows_);
}

std::vector<double> MatrixFreeSystem::solve(std::span<const double> load, double scale, int max_iterations) {
  if (!std::exchange(is_finished_, true)) multigrid_.finish(problem_, state_, options_.prefix);
  int iteration = 0;
  const LinearMap product = [this](Vec x, Vec y) { multiply(x, y); };
  const LinearMap precondition = [&](Vec r, Vec z) {
    if (options_.progress) options_.progress(fmt::format("solving, iteration {}", ++iteration));
    heed_stop(numbering_.comm());
    multigrid_.apply(r, z);
  };
  const OwnedMat matrix = shell_matrix(numbering_, product);
  const OwnedKsp ksp = make_ksp(numbering_.comm(), options_.prefix, matrix);
  use_iteration(ksp, true, options_.tolerance, max_iterations, "p-multigrid", precondition);

  const OwnedVec b = numbering_.make_vec(), solution = numbering_.make_vec();
  numbering_.pick_load(load, b);
  clear_rows(b, fixed_rows_);
  const Convergence convergence = run(ksp, b, solution, options_.tolerance, scale);
  iterations_ = convergence.iterations;
  if (convergence.reason < 0) throw convergence.failure();
  std::vector<double> x(load.size());
  numbering_.put(solution, x);
  numbering_.layout().halo().update(std::span(x));
  return x;
}

std::unique_ptr<MatrixFreeSystem> automatic_matrix_free(const Problem& problem, const Field& state,
                                                        const Constraints& constraints, const SolveOptions& options) {
  if (!choice::is_worth_multigrid(state.space()) || !admits_matrix_free(state.space(), constraints)) return nullptr;
  auto system = std::make_unique<MatrixFreeSystem>(problem, state, constraints, options);
  return system->is_usable() && system->anisotropy() <= choice::multigrid_anisotropy ? std::move(system) : nullptr;
}

}  // namespace lobatto::detail
