#include <lobatto/algebra/matrix_free/multigrid.hpp>

#include <algorithm>

#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

constexpr int smoothing_steps = 3;

/// Shares the weights of one Gauss rule among the points of another, by the overlap of the intervals that they stand
/// for. Unlike interpolation it keeps a tangent positive.
Dense lumping(int from, int to) {
  const std::vector<double>& given = quadrature(Shape::line, 2 * from - 1).weights;
  const std::vector<double>& wanted = quadrature(Shape::line, 2 * to - 1).weights;
  Dense shares(padded(to), from);
  double start = 0;
  for (int j = 0; j < from; start += given[j++]) {
    double low = 0;
    for (int i = 0; i < to; low += wanted[i++])
      shares(i, j) = std::max(std::min(start + given[j], low + wanted[i]) - std::max(start, low), 0.0) / given[j];
  }
  return shares;
}

/// The product of a residual, split among the ranks, with a function.
double pairing(MPI_Comm comm, std::span<const float> residual, std::span<const float> function) {
  double part = 0;
#pragma omp simd reduction(+ : part)
  for (std::size_t i = 0; i < residual.size(); ++i) part += double{residual[i]} * function[i];
  return sum(comm, part);
}

/// A residual that is the same on any number of ranks.
std::vector<float> noise(const Numbering& numbering) {
  const Mesh& mesh = numbering.space().mesh();
  std::vector<float> residual(numbering.size());
  for (const Index entity : numbering.entities()) {
    if (!mesh.owns(entity)) break;
    std::uint64_t state = 1;
    const auto next = [&] { return state = state * 6364136223846793005U + 1442695040888963407U; };
    for (const Index vertex : mesh.entity_vertices(entity)) state = next() ^ mesh.vertex_id(vertex);
    for (int i = 0; i < numbering.count(entity); ++i)
      residual[numbering.first_row(entity) + i] = static_cast<float>(next() >> 54) - 511.5F;
  }
  return residual;
}

/// The degree of a space that has one in every direction of every entity, and else 0. Collective.
int uniform_degree(const Space& space) {
  const Mesh& mesh = space.mesh();
  const int p = max(mesh.comm(), space.degrees().empty() ? 1 : std::ranges::max(space.degrees()));
  bool is_full = true;
  for (Index cell = 0; is_full && cell < mesh.owned_cell_count(); ++cell) {
    int modes = 0;
    for (const Index entity : mesh.cell_entities(cell))
      modes += space.first_mode(entity + 1) - space.first_mode(entity);
    is_full = modes == (p + 1) * (p + 1) * (p + 1);
  }
  return all(mesh.comm(), is_full) ? p : 0;
}

/// The largest eigenvalue of a smoother times an operator, from below, by Lanczos's method.
double largest_eigenvalue(const Numbering& numbering, const TensorOperator<float>& product,
                          const TensorSmoother& smoother) {
  constexpr int steps = 5;
  std::vector<float> residual = noise(numbering), z, previous(residual.size());
  Dense tridiagonal(steps, steps);
  for (int k = 0; k < steps; ++k) {
    smoother.apply(z = residual);
    const double size = std::sqrt(pairing(numbering.comm(), residual, z));
    if (!(size > 1e-3) && k > 0) break;  // There are few free unknowns.
    if (!(size > 0)) return 1;
    if (k > 0) tridiagonal(k, k - 1) = size;
    const auto scale = static_cast<float>(1 / size), coupling = static_cast<float>(size);
    for (std::size_t i = 0; i < z.size(); ++i) {
      z[i] *= scale;
      residual[i] = -coupling * std::exchange(previous[i], scale * residual[i]);
    }
    product.add_product(1, z, residual);
    const auto diagonal = static_cast<float>(tridiagonal(k, k) = pairing(numbering.comm(), residual, z));
    for (std::size_t i = 0; i < z.size(); ++i) residual[i] -= diagonal * previous[i];
  }
  return symmetric_eigen(tridiagonal).back();
}

}  // namespace

Multigrid::Multigrid(const Numbering& numbering, const Constraints& constraints)
    : finest_(numbering),
      constraints_(constraints),
      means_(4 * numbering.components(), numbering.space().mesh().owned_cell_count()) {
  const Mesh& mesh = numbering.space().mesh();
  const int m = numbering.components();
  const std::vector<int>& degrees = numbering.space().degrees();
  std::vector<ModeSet> sets = numbering.space().mode_sets();
  int cap = max(mesh.comm(), degrees.empty() ? 1 : std::ranges::max(degrees));
  do {
    Level& level = levels_.emplace_back(coarser_.empty() ? finest_ : coarser_.back());
    cap = cap <= 3 ? 1 : (cap + 1) / 2;
    for (ModeSet& set : sets) set = meet(set, mode_set(Shape::hexahedron, {cap, cap, cap}, Polynomials::tensor));
    const Space space = space_of(mesh, sets, numbering.space().options(), numbering.space().is_isotropic());
    const Numbering& next =
        coarser_.emplace_back(space, m, 3, [&](Index i) { return cap > 1 || !constraints.is_fixed(i); });
    for (const Index entity : next.entities()) {
      const std::span<const int> places = places_in(space, entity, level.numbering.space(), entity);
      for (Index row = next.first_row(entity); row < next.first_row(entity) + next.count(entity); ++row) {
        const Index unknown = next.unknowns()[row] - next.layout().first(entity);
        level.below.push_back(level.numbering.first_row(entity) + places[unknown / m] * m + unknown % m);
      }
    }
  } while (cap > 1);
}

void Multigrid::add_cell(Index cell, const CubeTangent& tangent) {
  const CubeTangent* own = &tangent;
  for (Level& level : levels_) {
    const int points = level.numbering.space().cell_degree(cell) + 1;
    if (points != own->points) own = &lumped(*own, points);
    level.product.add_cell(cell, *own);
  }
  const int each = tangent.per_component();
  for (int i = 0; i < each * finest_.components(); ++i)
    for (const double entry : own->entries.column(i * (i + 3) / 2))
      means_(i / each * 4 + i % each + 4 - each, cell) += entry;
  for (int c = 0; c < finest_.components(); ++c) {
    const auto [least, most] = std::ranges::minmax(means_.column(cell).subspan(4 * c + 1, 3));
    anisotropy_ = std::max(anisotropy_, least > 0 ? most / least : std::numeric_limits<double>::infinity());
  }
}

const CubeTangent& Multigrid::lumped(const CubeTangent& tangent, int points) {
  CubeTangent& result = lumped_[&tangent == lumped_.data() ? 1 : 0];
  if (tangent.entries.rows() == 1) {
    result = tangent;
  } else {
    const auto [shares, is_new] = lumpings_.try_emplace({tangent.points, points});
    if (is_new) shares->second = lumping(tangent.points, points);
    result.with_values = tangent.with_values;
    result.entries.resize(points * points * points, tangent.entries.columns());
    for (int k = 0; k < tangent.entries.columns(); ++k)
      sums_.along_each_axis(shares->second, points, tangent.entries.column(k).data(), &result.entries(0, k));
  }
  result.points = points;
  return result;
}

void Multigrid::finish(const Problem& problem, const Field& state, const std::string& prefix) {
  add_coarse_solver(problem, state, prefix);
  std::vector<bool> fixed(finest_.size());
  for (Index row = 0; row < finest_.size(); ++row) fixed[row] = constraints_.is_fixed(finest_.unknowns()[row]);
  for (Level& level : levels_) {
    level.smoother.emplace(level.numbering, fixed, means_);
    level.radius = static_cast<float>(1.2 * largest_eigenvalue(level.numbering, level.product, *level.smoother));
    if (const int degree = uniform_degree(level.numbering.space()); degree > 1) {
      level.is_uniform = true;
      level.product.set_other_basis(TensorSmoother::change_on_line(degree));
    }
    std::vector<bool> fixed_below;
    for (const Index row : level.below) fixed_below.push_back(fixed[row]);
    fixed = std::move(fixed_below);
    for (auto* vector : {&level.residual, &level.solution, &level.step}) vector->resize(level.numbering.size());
  }
}

void Multigrid::add_coarse_solver(const Problem& problem, const Field& state, const std::string& prefix) {
  const Numbering& vertices = coarser_.back();
  const CondensedSystem system(problem, interpolate(vertices.space(), state), constraints_, vertices);
  coarse_.emplace(system.matrices(), Physics{constraints_, problem.motions(), prefix});
  coarse_r_ = vertices.make_vec();
  coarse_z_ = vertices.make_vec();
}

void Multigrid::apply(Vec r, Vec z) {
  // Scaled to the range of floats, whose subnormal numbers would be slow.
  double size = 0;
  check(VecNorm(r, NORM_INFINITY, &size));
  const double scale = size > 0 ? 1 / size : 0;
  Level& top = levels_.front();
  std::ranges::fill(top.residual, 0);
  std::ranges::transform(VecEntries<const double>(r), top.residual.begin(), [=](double entry) {
    return static_cast<float>(std::abs(scale * entry) > 1e-12 ? scale * entry : 0);
  });
  cycle(0);
  const VecEntries<double> result(z);
  for (std::size_t row = 0; row < result.size(); ++row) result[row] = size * top.solution[row];
}

void Multigrid::smooth(Level& level) {
  const TensorSmoother& smoother = *level.smoother;
  if (level.is_uniform) {
    smoother.to_new_basis(level.own_residual = level.residual);
    level.own_solution.assign(level.solution.size(), 0);
  }
  std::vector<float>& residual = level.is_uniform ? level.own_residual : level.residual;
  std::vector<float>& solution = level.is_uniform ? level.own_solution : level.solution;
  for (int k = 0; k < smoothing_steps; ++k) {
    if (k > 0) level.product.add_product(-1, level.step, residual, level.is_uniform);
    level.smoothed = residual;
    level.is_uniform ? smoother.scale(level.smoothed) : smoother.apply(level.smoothed);
    const float kept = k == 0 ? 0 : static_cast<float>(2 * k - 1) / static_cast<float>(2 * k + 3);
    const float taken = static_cast<float>(8 * k + 4) / static_cast<float>(2 * k + 3) / level.radius;
    for (std::size_t i = 0; i < level.step.size(); ++i)
      solution[i] += level.step[i] = kept * level.step[i] + taken * level.smoothed[i];
  }
  if (!level.is_uniform) return;
  smoother.to_old_basis(level.step = solution);
  std::ranges::transform(level.solution, level.step, level.solution.begin(), std::plus());
}

void Multigrid::cycle(std::size_t number) {
  Level& level = levels_[number];
  std::ranges::fill(level.solution, 0);
  smooth(level);
  level.product.add_product(-1, level.step, level.residual);

  const auto correct = [&](const auto& correction) {
    std::ranges::fill(level.step, 0);
    for (std::size_t i = 0; i < level.below.size(); ++i)
      level.solution[level.below[i]] += level.step[level.below[i]] = static_cast<float>(correction[i]);
    level.product.add_product(-1, level.step, level.residual);
  };
  const auto residual_at = [&](Index row) { return level.residual[row]; };
  if (number + 1 < levels_.size()) {
    std::ranges::transform(level.below, levels_[number + 1].residual.begin(), residual_at);
    cycle(number + 1);
    correct(levels_[number + 1].solution);
  } else {
    rows_.resize(level.below.size());
    std::ranges::transform(level.below, rows_.begin(), residual_at);
    coarser_.back().collect(rows_, coarse_r_);
    coarse_->apply(coarse_r_, coarse_z_);
    coarser_.back().spread(coarse_z_, rows_);
    correct(rows_);
  }
  smooth(level);
}

}  // namespace lobatto::detail
