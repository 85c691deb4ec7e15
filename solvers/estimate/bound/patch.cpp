#include <lobatto/estimate/bound/patch.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto::detail {
namespace {

/// The iteration stops when a step would lower the energy by less than this part of it.
constexpr double energy_tolerance = 1e-4;
constexpr int max_iterations = 200;

/// What leaves a crossing's first cell enters its second.
constexpr std::array<double, 2> direction{1, -1};

void add(double factor, std::span<const double> x, std::span<double> y) {
#pragma omp simd
  for (std::size_t i = 0; i < x.size(); ++i) y[i] += factor * x[i];
}

}  // namespace

void Patch::clear() {
  cells_.clear();
  crossings_.clear();
  state_.clear();
  blocks_.clear();
  unknowns_ = 0;
}

void Patch::add_cell(const CondensedCell& cell, int vertex, double source) {
  const int moments = cell.outflow.rows(), corners = cell.outflow.columns();
  cells_.push_back({&cell.energy, static_cast<int>(state_.size()), moments, moments / corners, source});
  state_.insert(state_.end(), cell.outflow.column(vertex).begin(), cell.outflow.column(vertex).end());
  for (int v = 0; v < corners; ++v) state_.push_back(v == vertex ? 1 : 0);
}

void Patch::add_crossing(Side from, Side to, int modes) {
  crossings_.push_back({{from, to}, unknowns_, modes, static_cast<int>(blocks_.size())});
  unknowns_ += modes;
  blocks_.resize(blocks_.size() + static_cast<std::size_t>(modes) * modes);

  // The two sides start with equal shares of the jump.
  for (int j = 0; j < modes; ++j) {
    double& own = state_[place(from) + j];
    own = to.cell < 0 ? 0 : (own + state_[place(to) + j]) / 2;
    if (to.cell >= 0) state_[place(to) + j] = own;
  }
}

std::span<const double> Patch::moments(int cell) const {
  return std::span(state_).subspan(cells_[cell].first, cells_[cell].moments);
}

bool Patch::is_connected() const {
  std::vector<int> parent(cells_.size() + 1);  // The first stands for the prescribed values.
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int i) {
    while (parent[i] != i) i = parent[i];
    return i;
  };
  for (const Crossing& crossing : crossings_)
    parent[root(crossing.sides[0].cell + 1)] = root(crossing.sides[1].cell + 1);
  for (int i = 2; i < std::ssize(parent); ++i)
    if (root(i) != root(1)) return false;
  return true;
}

/// The preconditioner is the diagonal block of each crossing. response_ is its solution for a force on the mean.
void Patch::factor() {
  const int n = static_cast<int>(cells_.size());
  response_.assign(unknowns_, 0.0);
  balance_.assign(n, n);
  bool closed = true, definite = true;
  for (const Crossing& crossing : crossings_) {
    const DenseView block{&blocks_[crossing.block], crossing.modes, crossing.modes, crossing.modes};
    for (const Side& side : crossing.sides) {
      if (side.cell < 0) continue;
      const int first = side.facet * cells_[side.cell].modes;
      const ConstDenseView own = cells_[side.cell].energy->block(first, first, block.rows, block.rows);
      for (int j = 0; j < block.rows; ++j) add(1, own.column(j), block.column(j));
    }
    definite = cholesky(block) && definite;
    response_[crossing.first] = 1;
    solve_block(crossing, response_);

    const int from = crossing.sides[0].cell, to = crossing.sides[1].cell;
    const double conductance = response_[crossing.first];
    balance_(from, from) += conductance;
    closed = closed && to >= 0;
    if (to < 0) continue;
    balance_(to, to) += conductance;
    balance_(std::max(from, to), std::min(from, to)) -= conductance;
  }
  if (closed) {
    // The sources sum to zero, so a leak in the best conductor takes only round-off.
    int best = 0;
    for (int i = 1; i < n; ++i) best = balance_(i, i) > balance_(best, best) ? i : best;
    balance_(best, best) *= 2;
  }
  if (!definite || !cholesky(balance_)) throw NumericalError("the fluxes of the bound are not independent on a patch");
}

/// Written out, since the blocks are too small to pay for a call of BLAS.
void Patch::solve_block(const Crossing& crossing, std::span<double> unknowns) {
  const int n = crossing.modes;
  const ConstDenseView l{&blocks_[crossing.block], n, n, n};
  const std::span<double> x = unknowns.subspan(crossing.first, n);
  for (int j = 0; j < n; ++j) add(-(x[j] /= l(j, j)), l.column(j).subspan(j + 1), x.subspan(j + 1));
  for (int j = n - 1; j >= 0; --j) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = j + 1; i < n; ++i) sum += l(i, j) * x[i];
    x[j] = (x[j] - sum) / l(j, j);
  }
}

/// Changes a step as little as possible so that it adds multipliers_[i] to the outflow of each cell i. Those then
/// become the multipliers of the constraints.
void Patch::constrain(std::span<double> step) {
  for (const Crossing& crossing : crossings_)
    for (int s = 0; s < 2; ++s)
      if (crossing.sides[s].cell >= 0) multipliers_[crossing.sides[s].cell] -= direction[s] * step[crossing.first];
  cholesky_solve(balance_, as_column(multipliers_));
  for (const Crossing& crossing : crossings_) {
    const int to = crossing.sides[1].cell;
    const double force = multipliers_[crossing.sides[0].cell] - (to < 0 ? 0 : multipliers_[to]);
    add(force, std::span(response_).subspan(crossing.first, crossing.modes), step.subspan(crossing.first));
    slope_[crossing.first] += force;
  }
}

/// Sets step_ to the preconditioned descent that keeps the balance, and returns the fall of energy that it promises.
double Patch::descend() {
  slope_.assign(unknowns_, 0.0);
  for (const Crossing& crossing : crossings_)
    for (int s = 0; s < 2; ++s)
      if (crossing.sides[s].cell >= 0)
        add(-direction[s], std::span(gradient_).subspan(place(crossing.sides[s]), crossing.modes),
            std::span(slope_).subspan(crossing.first));
  step_ = slope_;
  for (const Crossing& crossing : crossings_) solve_block(crossing, step_);
  multipliers_.assign(cells_.size(), 0.0);
  constrain(step_);
  return dot_product(slope_, step_);
}

/// Adds a change of the unknowns to the moments of the cells.
void Patch::spread(std::span<const double> step, std::vector<double>& by_cell) const {
  for (const Crossing& crossing : crossings_)
    for (int s = 0; s < 2; ++s)
      if (crossing.sides[s].cell >= 0)
        add(direction[s], step.subspan(crossing.first, crossing.modes),
            std::span(by_cell).subspan(place(crossing.sides[s])));
}

void Patch::apply_energy(std::span<const double> by_cell, std::vector<double>& result) const {
  result.assign(by_cell.size(), 0.0);
  for (const Cell& cell : cells_)
    for (int j = 0; j < cell.energy->columns(); ++j)
      if (by_cell[cell.first + j] != 0)
        add(by_cell[cell.first + j], cell.energy->column(j), std::span(result).subspan(cell.first));
}

bool Patch::solve() {
  if (!is_connected()) return false;
  if (crossings_.empty()) return true;
  factor();
  const auto restore_balance = [&] {
    multipliers_.clear();
    for (const Cell& cell : cells_) {
      multipliers_.push_back(cell.source);
      for (int j = 0; j < cell.moments; j += cell.modes) multipliers_.back() -= state_[cell.first + j];
    }
    step_.assign(unknowns_, 0.0);
    slope_.assign(unknowns_, 0.0);
    constrain(step_);
    spread(step_, state_);
  };
  restore_balance();
  apply_energy(state_, gradient_);
  search_.assign(unknowns_, 0.0);
  double last_fall = 1;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const double fall = descend();
    if (!(fall > energy_tolerance * std::abs(dot_product(state_, gradient_)))) break;
    add(fall / last_fall, search_, step_);
    std::swap(search_, step_);
    last_fall = fall;
    change_.assign(state_.size(), 0.0);
    spread(search_, change_);
    apply_energy(change_, image_);
    const double curvature = dot_product(change_, image_);
    if (!(curvature > 0)) break;
    add(fall / curvature, change_, state_);
    add(fall / curvature, image_, gradient_);
  }
  restore_balance();
  return true;
}

}  // namespace lobatto::detail
