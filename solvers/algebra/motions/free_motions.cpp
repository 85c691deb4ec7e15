#include <lobatto/algebra/motions/free_motions.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include <lobatto/algebra/motions/linearised.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/crossings.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

void add_multiple(std::span<double> y, double a, std::span<const double> x) {
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += a * x[i];
}

/// Makes x orthonormal to a basis, and returns the length that was left of it.
double orthonormalise(std::vector<double>& x, const std::vector<std::vector<double>>& basis) {
  for (int pass = 0; pass < 2; ++pass)
    for (const auto& b : basis) add_multiple(x, -dot_product(x, b), b);
  const double length = std::sqrt(dot_product(x, x));
  for (double& entry : x) entry /= length;
  return length;
}

/// The problem's motions, made orthonormal on the scale of one piece, wherever that lies.
std::vector<PieceMotion> scaled_motions(const Problem& problem, const Point& centre, double size) {
  std::vector<PieceMotion> result;
  std::vector<std::vector<double>> basis;
  for (const Problem::Motion& motion : problem.motions()) {
    if (std::ssize(motion.offset) != problem.components() || motion.slope.size() != motion.offset.size())
      throw InputError(fmt::format("the motion '{}' needs an offset and a slope for each of the {} components",
                                   motion.name, problem.components()));
    std::vector<double> jets;
    for (int c = 0; c < problem.components(); ++c) {
      jets.push_back(motion.offset[c] + dot(motion.slope[c], centre));
      for (const double slope : motion.slope[c].entries) jets.push_back(slope * size);
    }
    const double length = std::sqrt(dot_product(jets, jets));
    if (orthonormalise(jets, basis) <= 1e-13 * length) continue;
    basis.push_back(jets);
    for (std::size_t j = 0; j < jets.size(); ++j) jets[j] /= j % jet == 0 ? 1 : size;
    result.push_back({motion.name, centre, std::move(jets)});
  }
  return result;
}

/// Linear conditions that a free motion of one piece must meet, kept as their Gram matrix.
class Resistance {
 public:
  explicit Resistance(std::vector<PieceMotion> motions)
      : motions_(std::move(motions)), gram_(size(), size()), row_(size()), held_(motions_.empty()) {}

  /// Whether this rank knows already that nothing is free.
  bool is_held() const { return held_; }

  /// Adds the condition weights . jets = 0 at x. It is measured against the size of its terms, so that the weakest
  /// spring counts and what cancels up to round-off does not.
  void add(const Point& x, std::span<const double> weights) {
    double magnitude = 0;
    for (int k = 0; k < size(); ++k) {
      row_[k] = 0;
      for (int j = 0; j < std::ssize(weights); ++j) {
        if (weights[j] == 0) continue;
        row_[k] += weights[j] * motions_[k].entry(x, j);
        magnitude += std::abs(weights[j] * motions_[k].jets[j]);
      }
    }
    if (!(magnitude > 0) || !std::isfinite(magnitude + dot_product(row_, row_))) return;
    for (int k = 0; k < size(); ++k) add_multiple(gram_.column(k), row_[k] / magnitude / magnitude, row_);
    if (std::has_single_bit(++count_)) held_ = null_space(gram_, 1e-6).empty();
  }

  std::span<double> gram() { return gram_.entries(); }

  /// The free motions under the conditions of all ranks, each as near as may be to one of the named ones.
  std::vector<PieceMotion> free_motions(std::span<const double> total) {
    Dense gram(size(), size());
    std::ranges::copy(total, gram.entries().begin());
    const auto space = null_space(gram, 1e-13);
    held_ = space.empty();
    std::vector<std::vector<double>> chosen;
    std::vector<PieceMotion> result;
    for (const PieceMotion& named : motions_) {
      std::vector<double> weights(size());
      for (const auto& b : space) add_multiple(weights, b[&named - motions_.data()], b);
      const double likeness = orthonormalise(weights, chosen);
      if (likeness < 0.01) continue;
      chosen.push_back(weights);
      const std::string name = likeness > 0.999 ? named.name : "a motion that includes " + named.name;
      result.push_back({name, named.centre, std::vector<double>(named.jets.size())});
      for (int k = 0; k < size(); ++k) add_multiple(result.back().jets, weights[k], motions_[k].jets);
    }
    return result;
  }

 private:
  int size() const { return static_cast<int>(motions_.size()); }

  static std::vector<std::vector<double>> null_space(Dense gram, double tolerance) {
    const std::vector<double> values = symmetric_eigen(gram);
    std::vector<std::vector<double>> result;
    for (int k = 0; k < gram.columns() && values[k] <= tolerance * std::max(1.0, values.back()); ++k)
      result.emplace_back(gram.column(k).begin(), gram.column(k).end());
    return result;
  }

  std::vector<PieceMotion> motions_;
  Dense gram_;
  std::vector<double> row_;
  unsigned count_ = 0;
  bool held_;
};

/// Collects what resists the motions of each piece.
class Survey {
 public:
  Survey(const Problem& problem, const Field& state, FreeMotions& result)
      : problem_(problem), state_(state), mesh_(state.mesh()), result_(result), values_(state.space()) {
    for (int piece = 0; piece < result.pieces.count(); ++piece)
      resistances_.emplace_back(scaled_motions(problem, result.pieces.centre(piece), result.pieces.size(piece)));
  }

  void add_supports() {
    for (const Problem::Prescription& prescription : problem_.prescriptions())
      add_support(prescription.on, prescription.component);
    for (const int component : problem_.zero_means()) {
      std::vector<double> weights(jet * problem_.components());
      weights[jet * component] = 1;
      for (int piece = 0; piece < result_.pieces.count(); ++piece)
        resistances_[piece].add(result_.pieces.centre(piece), weights);
    }
    add_periods();
    if (problem_.components() < mesh_.dimension()) return;
    for (const Selection& plane : problem_.symmetries()) add_support(plane, {});
  }

  void add_terms(bool on_facets) {
    CellTerms terms(problem_, mesh_);
    collectively(mesh_.comm(), [&] {
      for (const Index cell : cells_by_degree(state_.space())) {
        if (resistance(cell).is_held()) continue;
        values_.enter(cell);
        const int interior = values_.reference().interior();
        const int first = on_facets ? values_.reference().first_facet() : interior;
        for (int entity = first; entity < (on_facets ? interior : interior + 1); ++entity)
          if (terms.choose(values_, entity)) add_tangent(terms, entity);
      }
    });
    result_.skew = any(mesh_.comm(), result_.skew);
  }

  /// Brings the result up to date, and says whether any motion is free.
  bool conclude() {
    std::vector<double> grams;
    for (Resistance& piece : resistances_) grams.insert(grams.end(), piece.gram().begin(), piece.gram().end());
    all_reduce(mesh_.comm(), std::span(grams), MPI_SUM);
    result_.of_piece.clear();
    std::span<const double> rest = grams;
    for (Resistance& piece : resistances_) {
      result_.of_piece.push_back(piece.free_motions(rest.first(piece.gram().size())));
      rest = rest.subspan(piece.gram().size());
    }
    return result_.count() > 0;
  }

 private:
  Resistance& resistance(Index cell) { return resistances_[result_.pieces.of_cell(cell)]; }

  /// Without a component, it is the normal one that is held.
  void add_support(const Selection& on, std::optional<int> component) {
    const std::vector<bool> selected = component ? select_below(mesh_, on) : mesh_.select(on, mesh_.dimension() - 1);
    std::vector<double> weights(jet * problem_.components());
    for (Index entity = 0; entity < mesh_.first_entity(mesh_.dimension()); ++entity) {
      if (!selected[entity]) continue;
      // The first cell that has it as its own, and not as a side node.
      Index cell = mesh_.owned_cell_count();
      for (const Index holder : mesh_.entity_cells(entity))
        if (std::ranges::count(mesh_.cell_entities(holder), entity) > 0) cell = std::min(cell, holder);
      if (cell == mesh_.owned_cell_count() || resistance(cell).is_held()) continue;
      values_.enter(cell);
      values_.place(local_entity(mesh_, cell, entity), 4);
      const Sites sites = values_.sites();
      for (int q = 0; q < sites.size(); ++q) {
        for (int c = 0; c < problem_.components(); ++c)
          weights[jet * c] = component ? c == *component : c < 3 ? sites.normals[q][c] : 0;
        resistance(cell).add(sites.positions[q], weights);
      }
    }
  }

  /// A free motion is the same at a point of a side as at its image, but for the turn.
  void add_periods() {
    const int turned = has_turning_vector(problem_, mesh_) ? mesh_.dimension() : 0;
    for (const auto& [facet, paths] : joined_entities(mesh_)) {
      const int side = side_of(mesh_, facet);
      if (side < 0 || side % 2 != 0 || !mesh_.owns(facet)) continue;
      const Isometry& period = periods_of(mesh_)[side / 2];
      for (const Index vertex : mesh_.entity_vertices(facet)) {
        const Point &x = mesh_.position(vertex), step = period(x) - x;
        for (int c = 0; c < problem_.components(); ++c) {
          std::vector<double> weights(jet * problem_.components());
          for (int d = 0; c < turned && d < turned; ++d) weights[jet * d] = identity[c][d] - period.rotation[c][d];
          for (int k = 0; k < 3; ++k)
            weights[jet * c + 1 + k] = std::abs(step[k]) > 1e-9 * mesh_.diameter() ? step[k] : 0;
          resistance(mesh_.entity_cells(facet)[0]).add(x, weights);
        }
      }
    }
  }

  void add_tangent(CellTerms& terms, int entity) {
    values_.place(entity, terms.rule_degree(values_));
    terms.read(values_.sites());
    values_.gather(state_, coefficients_);
    values_.sample(coefficients_, jets_);
    add_rows(terms.tangent(jets_));
    if (problem_.is_linear()) return;
    // A term such as u^3 resists, although its tangent may vanish at the state.
    for (int q = 0; q < jets_.columns(); ++q)
      for (int j = 0; j < jets_.rows(); j += jet) jets_(j, q) += 1;
    add_rows(terms.tangent(jets_));
  }

  void add_rows(const Dense& tangent) {
    const int size = jets_.rows();
    const Sites sites = values_.sites();
    Resistance& piece = resistance(values_.cell());
    for (int q = 0; q < sites.size() && !piece.is_held(); ++q) {
      const auto entries = tangent.column(q % tangent.columns());
      for (int i = 0; i < size; ++i) piece.add(sites.positions[q], entries.subspan(i * size, size));
      if (q < tangent.columns() && !is_symmetric_tangent(entries, size)) result_.skew = true;
    }
  }

  const Problem& problem_;
  const Field& state_;
  const Mesh& mesh_;
  FreeMotions& result_;
  CellValues values_;
  std::vector<Resistance> resistances_;
  std::vector<double> coefficients_;
  Dense jets_;
};

}  // namespace

FreeMotions::FreeMotions(const Problem& problem, const Field& state, PieceMap parts)
    : pieces(std::move(parts)), components(problem.components()) {
  Survey survey(problem, state, *this);
  survey.add_supports();
  if (!survey.conclude()) return;
  survey.add_terms(true);
  if (!survey.conclude()) return;
  survey.add_terms(false);
  survey.conclude();
}

int FreeMotions::count() const {
  std::size_t most = 0;
  for (const auto& motions : of_piece) most = std::max(most, motions.size());
  return static_cast<int>(most);
}

}  // namespace lobatto::detail
