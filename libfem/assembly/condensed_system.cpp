#include <lobatto/assembly/condensed_system.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/means.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto::detail {
namespace {

/// Turns a cell's system to the frames of its entities.
void rotate(const Layout& layout, Index cell, const Constraints& constraints, CellSystem& system) {
  const int m = layout.space().mesh().dimension(), size = system.matrix.rows();
  std::array<int, 3> rows{};
  const auto turn = [&](const Matrix3& frame, double* entries, int stride) {
    Point u;
    for (int c = 0; c < m; ++c) u[c] = entries[rows[c] * stride];
    u = frame * u;
    for (int c = 0; c < m; ++c) entries[rows[c] * stride] = u[c];
  };
  int end = 0;
  for (const Index entity : layout.space().carriers(cell)) {
    const int begin = std::exchange(end, end + layout.count(entity));
    const Matrix3* frame = constraints.frame(entity);
    for (int k = 0; frame != nullptr && k < layout.modes(entity, 0); ++k) {
      for (int c = 0; c < m; ++c) rows[c] = begin + layout.unknown(entity, c, k) - layout.first(entity);
      turn(*frame, system.residual.data(), 1);
      for (int j = 0; j < size; ++j) turn(*frame, &system.matrix(0, j), 1);
      for (int j = 0; j < size; ++j) turn(*frame, &system.matrix(j, 0), size);
    }
  }
}

/// (A + A^T) / 2, from the LU factors of A.
Dense symmetric_part(ConstDenseView factors, std::span<const int> pivots) {
  const int n = factors.rows;
  Dense lower(n, n), upper(n, n), a(n, n);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) (i > j ? lower : upper)(i, j) = factors(i, j);
    lower(j, j) = 1;
  }
  multiply(1, lower, Op::plain, upper, Op::plain, 0, a);
  for (int i = n - 1; i >= 0; --i)
    for (int j = 0; j < n; ++j) std::swap(a(i, j), a(pivots[i] - 1, j));
  for (int j = 0; j < n; ++j)
    for (int i = j + 1; i < n; ++i) a(i, j) = (a(i, j) + a(j, i)) / 2;
  return a;
}

}  // namespace

CondensedSystem::CondensedSystem(const Problem& problem, const Field& state, const Constraints& constraints,
                                 const Numbering& skeleton, const std::function<void(const std::string&)>& progress)
    : matrices_(skeleton),
      interiors_(state.mesh().owned_cell_count()),
      stiffness_(interiors_.size()),
      residual_(state.coefficients().size()),
      diagonal_(residual_.size()),
      state_products_(residual_.size()) {
  const Space& space = state.space();
  const Layout& layout = skeleton.layout();
  subtract_loads(problem, space, residual_);
  constraints.to_frames(residual_);
  std::vector<double> framed(state.coefficients().begin(), state.coefficients().end());
  constraints.to_frames(framed);

  Assembler assembler(problem, space);
  const std::vector<Index> cells = cells_by_degree(space);
  std::vector<Index> unknowns;
  const std::size_t parts = space.global_mode_count() > 100'000 ? 10 : 1;
  for (std::size_t part = 0; part < parts; ++part) {
    if (progress) progress(fmt::format("assembling, {}%", 100 * part / parts));
    collectively(skeleton.comm(), [&] {
      for (std::size_t k = cells.size() * part / parts; k < cells.size() * (part + 1) / parts; ++k) {
        const Index cell = cells[k];
        if (k % 16 == 0) heed_stop();
        CellSystem& system = assembler.system(cell, state);
        layout.restrict_to_unknowns(cell, system.matrix, system.residual);
        layout.cell_unknowns(cell, unknowns);
        if (constraints.has_frames()) rotate(layout, cell, constraints, system);
        add_diagonal(system.matrix, unknowns);
        add_state(system, unknowns, framed);
        eliminate(cell, system);
        stiffness_[cell] = system.stiffness;
        definite_ &= system.symmetric && !system.softening;
      }
    });
  }
  layout.halo().combine(std::span(residual_), MPI_SUM);
  balance_means(problem, layout, residual_);
  layout.halo().combine(std::span(diagonal_), MPI_SUM);
}

void CondensedSystem::add_diagonal(const Dense& matrix, std::span<const Index> unknowns) {
  for (int i = 0; i < matrix.rows(); ++i) {
    double size = std::abs(matrix(i, i));
    for (int j = 0; matrix(i, i) == 0 && j < matrix.rows(); ++j) {
      definite_ &= matrix(j, i) == 0;
      if (matrix(j, j) != 0) size += std::abs(matrix(i, j) * matrix(j, i) / matrix(j, j));
    }
    diagonal_[unknowns[i]] += size;
  }
}

void CondensedSystem::add_state(const CellSystem& system, std::span<const Index> unknowns,
                                std::span<const double> state) {
  cell_state_.clear();
  for (std::size_t i = 0; i < unknowns.size(); ++i) {
    residual_[unknowns[i]] += system.residual[i];
    cell_state_.push_back(state[unknowns[i]]);
  }
  if (std::ranges::all_of(cell_state_, [](double w) { return w == 0; })) return;
  cell_product_.resize(unknowns.size());
  multiply(system.symmetric ? 2 : 1, system.matrix, Op::plain, cell_state_, 0, cell_product_);
  if (!system.symmetric) multiply(1, system.matrix, Op::transposed, cell_state_, 1, cell_product_);
  state_energy_ += dot_product(cell_state_, cell_product_) / 2;
  for (std::size_t i = 0; i < unknowns.size(); ++i) state_products_[unknowns[i]] += cell_product_[i];
}

bool CondensedSystem::seems_definite() const { return all(matrices_.numbering().comm(), definite_); }

DenseView CondensedSystem::store(int rows, int columns) {
  return {arena_.take<double>(static_cast<std::size_t>(rows) * columns).data(), rows, columns, rows};
}

void CondensedSystem::eliminate(Index cell, const CellSystem& system) {
  const Numbering& skeleton = matrices_.numbering();
  const Space& space = skeleton.space();
  const Index entity = space.mesh().entity_of(cell);
  const bool kept = skeleton.dimension() == space.mesh().dimension();
  const int inner = kept ? 0 : skeleton.layout().count(entity) - skeleton.layout().exposed(entity);
  interiors_[cell].first = skeleton.layout().first(entity + 1) - inner;
  skeleton.cell_rows(cell, rows_, positions_);
  if (inner == 0 && std::ssize(rows_) == system.matrix.rows())
    matrices_.set(cell, rows_, system.matrix, system.symmetric);
  else if (!system.symmetric || !eliminate_definite(cell, system.matrix, inner))
    eliminate_general(cell, system, inner);
}

bool CondensedSystem::eliminate_definite(Index cell, const Dense& k, int inner) {
  const int outer = static_cast<int>(rows_.size()), start = k.rows() - inner;
  const bool all_rows = outer == start;
  const DenseView front = front_.start(inner + outer, inner);
  const auto pick_rows = [&](int column, int first, double* to) {
    const double* const from = k.column(column).data();
    if (all_rows)
      std::copy(from + first, from + outer, to + first);
    else
      for (int i = first; i < outer; ++i) to[i] = from[positions_[i]];
  };
  for (int j = 0; j < inner; ++j) {
    std::ranges::copy(k.column(start + j).subspan(start + j), &front(j, j));
    pick_rows(start + j, 0, front.column(j).data() + inner);
  }
  for (int j = 0; j < outer; ++j) pick_rows(positions_[j], j, &front(inner, inner + j));
  if (!front_.eliminate()) return false;

  Interior& interior = interiors_[cell];
  copy(front.block(0, 0, inner, inner), interior.factors = store(inner, inner));
  copy(front.block(inner, 0, outer, inner), interior.coupling = store(outer, inner));
  matrices_.set(cell, rows_, front.block(inner, inner, outer, outer), true);
  return true;
}

void CondensedSystem::eliminate_general(Index cell, const CellSystem& system, int inner) {
  const Dense& k = system.matrix;
  const int outer = static_cast<int>(rows_.size()), start = k.rows() - inner;
  Interior& interior = interiors_[cell];
  interior = {store(inner, inner), store(outer, inner), store(inner, outer), arena_.take<int>(inner), interior.first};
  copy(k.block(start, start, inner, inner), interior.factors);
  schur_.resize(outer, outer);
  for (int j = 0; j < outer; ++j) {
    for (int i = 0; i < outer; ++i) schur_(i, j) = k(positions_[i], positions_[j]);
    for (int i = 0; i < inner; ++i) {
      interior.response(i, j) = k(start + i, positions_[j]);
      interior.coupling(j, i) = k(positions_[j], start + i);
    }
  }
  std::vector<int> pivots;
  if (!lu(interior.factors, pivots))
    throw NumericalError(fmt::format("the matrix inside {} is singular; does every cell have a material?",
                                     matrices_.numbering().space().mesh().describe_cell(cell)));
  std::ranges::copy(pivots, interior.pivots.begin());
  lu_solve(interior.factors, pivots, Op::plain, interior.response);
  multiply(-1, interior.coupling, Op::plain, interior.response, Op::plain, 1, schur_);
  matrices_.set(cell, rows_, schur_, system.symmetric);
}

void CondensedSystem::forward(const Interior& interior, std::span<const double> load,
                              std::vector<double>& result) const {
  const auto part = load.subspan(interior.first, interior.factors.rows);
  result.assign(part.begin(), part.end());
  if (interior.is_cholesky())
    solve_lower(interior.factors, Op::plain, as_column(result));
  else
    lu_solve(interior.factors, interior.pivots, Op::plain, as_column(result));
}

void CondensedSystem::condense(std::span<const double> load, Vec result) const {
  const Numbering& skeleton = matrices_.numbering();
  std::vector<double> total = skeleton.part_of(load), inside, outside;
  for (Index cell = 0; cell < std::ssize(interiors_); ++cell) {
    if (interiors_[cell].factors.rows == 0) continue;
    const auto rows = matrices_.rows(cell);
    forward(interiors_[cell], load, inside);
    outside.resize(rows.size());
    multiply(1, interiors_[cell].coupling, Op::plain, inside, 0, outside);
    for (std::size_t i = 0; i < rows.size(); ++i) total[rows[i]] -= outside[i];
  }
  skeleton.collect(total, result);
}

void CondensedSystem::expand(Vec solution, std::span<const double> load, std::span<double> x) const {
  const Numbering& skeleton = matrices_.numbering();
  std::vector<double> known, inside, outside;
  skeleton.spread(solution, known);
  skeleton.put(solution, x);
  for (Index cell = 0; cell < std::ssize(interiors_); ++cell) {
    const Interior& interior = interiors_[cell];
    if (interior.factors.rows == 0) continue;
    outside.clear();
    for (const Index row : matrices_.rows(cell)) outside.push_back(known[row]);
    forward(interior, load, inside);
    if (interior.is_cholesky()) {
      multiply(-1, interior.coupling, Op::transposed, outside, 1, inside);
      solve_lower(interior.factors, Op::transposed, as_column(inside));
    } else {
      multiply(-1, interior.response, Op::plain, outside, 1, inside);
    }
    std::ranges::copy(inside, x.begin() + interior.first);
  }
  skeleton.layout().halo().update(x);
}

double CondensedSystem::energy(std::span<const double> x) const {
  const Numbering& skeleton = matrices_.numbering();
  const Layout& layout = skeleton.layout();
  const Mesh& mesh = layout.space().mesh();
  double energy = state_energy_ + dot_product(x, state_products_);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (Index i = layout.first(entity); mesh.owns(entity) && i < layout.first(entity + 1); ++i)
      energy -= x[i] * residual_[i];
  return sum(skeleton.comm(), energy);
}

void CondensedSystem::interior_energies(Index cell, std::span<const double> x, std::span<double> energies) const {
  const Interior& interior = interiors_[cell];
  const int n = interior.factors.rows;
  ConstDenseView l = interior.factors;
  Dense symmetric;
  if (!interior.is_cholesky()) {
    symmetric = symmetric_part(interior.factors, interior.pivots);
    if (!cholesky(symmetric)) {
      for (Index i = interior.first; i < interior.first + n; ++i) energies[i] = diagonal_[i] * x[i] * x[i];
      return;
    }
    l = symmetric;
  }
  for (int j = 0; j < n; ++j)
    energies[interior.first + j] =
        std::pow(dot_product(l.column(j).subspan(j), x.subspan(interior.first + j, n - j)), 2);
}

}  // namespace lobatto::detail
