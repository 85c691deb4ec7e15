#include <lobatto/algebra/motions/floating.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/algebra/motions/hinges.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/means.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Loads that balance to this share of their size count as balanced.
constexpr double balanced_within = 1e-6;

[[noreturn]] void refuse(const FreeMotions& free, int piece, int k, double share, int dimension) {
  const std::string where = free.pieces.count() == 1
                                ? ""
                                : " of the piece of the mesh round " + to_string(free.pieces.centre(piece), dimension);
  throw InputError(fmt::format(
      "nothing resists {}{}, and the loads do not balance (by {:.2g} of their size), so there is no solution; add a "
      "boundary condition that holds it ({}), or balance the loads",
      free.of_piece[piece][k].name, where, share,
      free.components == 1 ? "a prescribed value or a Robin term"
                           : "a prescribed value, a plane of symmetry or a spring"));
}

/// The work of the loads on each free motion. Column i of each matrix belongs to piece i.
class Work {
 public:
  Work(const Problem& problem, const Field& state, const FreeMotions& free, int extra_degree)
      : free_(free), values_(state.space()), work_(free.count() + 1, free.pieces.count()) {
    CellTerms terms(problem, state.mesh());
    collectively(state.mesh().comm(), [&] {
      for (const Index cell : cells_by_degree(state.space())) {
        if (free.of_piece[free.pieces.of_cell(cell)].empty()) continue;
        values_.enter(cell);
        values_.gather(state, coefficients_);
        for (int entity = values_.reference().first_facet(); entity <= values_.reference().interior(); ++entity)
          if (terms.choose(values_, entity)) add_patch(terms, entity, extra_degree);
      }
    });
    if (!problem.loads().empty()) add_loads(problem, state.space());
    all_reduce(state.mesh().comm(), work_.entries(), MPI_SUM);
  }

  double on(int piece, int k) const { return work_(k, piece); }
  /// The same without cancellation.
  double size(int piece) const { return work_(free_.count(), piece); }

 private:
  void add_patch(CellTerms& terms, int entity, int extra_degree) {
    values_.place(entity, terms.rule_degree(values_) + extra_degree);
    const Sites sites = values_.sites();
    terms.read(sites);
    values_.sample(coefficients_, jets_);
    const Dense& loads = terms.terms(jets_);
    const int piece = free_.pieces.of_cell(sites.cell);
    const auto& motions = free_.of_piece[piece];
    for (int q = 0; q < sites.size(); ++q) {
      for (int j = 0; j < loads.rows(); ++j) {
        const double load = values_.weights()[q] * loads(j, q);
        if (load == 0) continue;
        for (int k = 0; k < std::ssize(motions); ++k) work_(k, piece) += load * motions[k].entry(sites.positions[q], j);
        // A stress does no work on a free motion, so it counts only for its round-off.
        work_(free_.count(), piece) += std::abs(load) * (j % jet == 0 ? 1 : 1e-6 / free_.pieces.size(piece));
      }
    }
  }

  void add_loads(const Problem& problem, const Space& space) {
    const Layout layout(space, problem.components());
    std::vector<double> loads(layout.size());
    subtract_loads(problem, space, loads);
    for (int k = 0; k < free_.count(); ++k) {
      const Field motion = free_.field(space, k);
      for (Index entity = 0; entity < space.mesh().entity_count(); ++entity) {
        for (Index i = layout.first(entity); i < layout.first(entity + 1); ++i) {
          work_(k, free_.pieces.of_entity(entity)) += loads[i] * motion.coefficients()[i];
          if (k == 0) work_(free_.count(), free_.pieces.of_entity(entity)) += std::abs(loads[i]);
        }
      }
    }
  }

  const FreeMotions& free_;
  CellValues values_;
  Dense work_, jets_;
  std::vector<double> coefficients_;
};

/// An imbalance counts only if finer rules confirm it: that of the quadrature vanishes as the space grows.
void require_balance(const Problem& problem, const Field& state, const FreeMotions& free) {
  const Work work(problem, state, free, 0);
  std::vector<Work> finer;
  finer.reserve(2);
  for (int piece = 0; piece < free.pieces.count(); ++piece) {
    for (int k = 0; k < std::ssize(free.of_piece[piece]); ++k) {
      const double allowed = balanced_within * work.size(piece);
      if (std::abs(work.on(piece, k)) <= allowed) continue;
      while (finer.size() < 2) finer.emplace_back(problem, state, free, finer.empty() ? 4 : 10);
      const double best = finer[1].on(piece, k);
      const double doubt = std::abs(best - work.on(piece, k)) + std::abs(best - finer[0].on(piece, k));
      if (std::abs(best) > allowed + 5 * doubt)
        refuse(free, piece, k, std::abs(best) / finer[1].size(piece), state.mesh().dimension());
    }
  }
}

/// An unknown that may be pinned, and what each free motion does to it.
struct Candidate {
  int piece;
  Index vertex;
  int component;
  std::vector<double> row;
};

std::vector<Candidate> candidates(const FreeMotions& free, const Layout& layout, const Constraints& constraints) {
  const Mesh& mesh = layout.space().mesh();
  const int m = free.components;
  std::vector<Candidate> result;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) {
    const int piece = free.pieces.of_entity(vertex);
    if (free.of_piece[piece].empty()) continue;
    const Matrix3* frame = constraints.frame(vertex);
    for (int c = 0; c < m; ++c) {
      if (!layout.is_continuous(c) || constraints.is_fixed(layout.unknown(vertex, c))) continue;
      result.push_back({piece, vertex, c, {}});
      for (const PieceMotion& motion : free.of_piece[piece]) {
        double along = 0;
        for (int i = 0; i < m; ++i)
          along += (frame != nullptr && std::max(c, i) < 3 ? (*frame)[c][i] : i == c) *
                   motion.value(mesh.position(vertex), i);
        result.back().row.push_back(along);
      }
    }
  }
  return result;
}

}  // namespace

Floating::Floating(const Problem& problem, const Field& state, Constraints& constraints)
    : problem_(problem), constraints_(constraints), free_(problem, state) {
  if (problem.is_linear()) refuse_hinges(problem, state, free_);
  pin_means(problem, state, constraints);
  if (free_.count() == 0) return;
  if (!free_.skew)
    require_balance(problem, problem.is_linear() ? Field(state.space(), state.components()) : state, free_);
  pin(state.space(), constraints);
  constraints.share_pins();
}

// Gram-Schmidt with pivoting, on all pieces at once: each pin is where the motions that are still free move most. Near
// ties go to the least id.
void Floating::pin(const Space& space, Constraints& constraints) {
  const Mesh& mesh = space.mesh();
  const Layout layout(space, free_.components);
  const int pieces = free_.pieces.count(), motions = free_.count();
  std::vector<Candidate> unknowns = candidates(free_, layout, constraints);
  const auto square = [](const Candidate& unknown) { return dot_product(unknown.row, unknown.row); };
  // For each piece, the least key of all ranks' candidates. `none` is the key of one that does not count.
  const auto least = [&]<class T>(T none, auto key) {
    std::vector<T> result(pieces, none);
    for (const Candidate& unknown : unknowns) result[unknown.piece] = std::min<T>(result[unknown.piece], key(unknown));
    all_reduce(mesh.comm(), std::span(result), MPI_MIN);
    return result;
  };
  for (int k = 0; k < motions; ++k) {
    std::erase_if(unknowns, [&](const Candidate& unknown) { return std::ssize(unknown.row) <= k; });
    constexpr GlobalId none = std::numeric_limits<GlobalId>::max();
    const auto minus_most = least(0.0, [&](const Candidate& u) { return -square(u); });
    const auto is_good = [&](const Candidate& u) { return square(u) >= -0.987 * minus_most[u.piece]; };
    const auto ids = least(none, [&](const Candidate& u) { return is_good(u) ? mesh.vertex_id(u.vertex) : none; });
    const auto is_there = [&](const Candidate& u) { return mesh.vertex_id(u.vertex) == ids[u.piece] && is_good(u); };
    const auto components = least(none, [&](const Candidate& u) { return is_there(u) ? u.component : none; });

    Dense pivots(motions, pieces);
    for (const Candidate& unknown : unknowns) {
      if (mesh.vertex_id(unknown.vertex) != ids[unknown.piece] || unknown.component != components[unknown.piece])
        continue;
      constraints.pin(layout.unknown(unknown.vertex, unknown.component));
      if (!mesh.owns(unknown.vertex)) continue;
      std::ranges::copy(unknown.row, pivots.column(unknown.piece).begin());
      pinned_.push_back(unknown.vertex);
    }
    all_reduce(mesh.comm(), pivots.entries(), MPI_SUM);
    for (Candidate& unknown : unknowns) {
      const auto pivot = pivots.column(unknown.piece).first(unknown.row.size());
      const double share = dot_product(unknown.row, pivot) / dot_product(pivot, pivot);
      for (std::size_t i = 0; i < pivot.size(); ++i) unknown.row[i] -= share * pivot[i];
    }
  }
}

// With convection, the balance depends on the discrete operator and shows only in the reactions of the pins.
void Floating::require_idle_pins(const Field& solution) const {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  const int m = free_.components;
  Field start(space, m);
  if (!problem_.jumps().empty()) constraints_.impose(start);
  std::vector<double> reactions = residual(problem_, solution);
  constraints_.sum_copies(reactions);
  const std::vector<double> loads = residual(problem_, start);
  const Layout& layout = solution.layout();
  Dense sums(2, free_.pieces.count());
  const auto add = [&](int row, const std::vector<double>& forces, Index vertex) {
    for (Index i = layout.first(vertex); i < layout.first(vertex + 1); ++i)
      sums(row, free_.pieces.of_entity(vertex)) += std::abs(forces[i]);
  };
  for (const Index vertex : pinned_) add(0, reactions, vertex);
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    if (mesh.owns(vertex)) add(1, loads, vertex);
  all_reduce(mesh.comm(), sums.entries(), MPI_SUM);
  for (int piece = 0; piece < sums.columns(); ++piece)
    if (sums(0, piece) > 0.01 * sums(1, piece))
      refuse(free_, piece, 0, sums(0, piece) / sums(1, piece), mesh.dimension());
}

void Floating::remove_motion(Field& solution) const {
  if (free_.count() > 0 && free_.skew) require_idle_pins(solution);
  if (free_.count() > 0 && problem_.is_linear()) MotionFilter(free_, solution.space()).remove(solution);
  remove_means(problem_, solution);
}

}  // namespace lobatto::detail
