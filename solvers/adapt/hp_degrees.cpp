#include <lobatto/adapt/hp_degrees.hpp>

#include <algorithm>
#include <set>

#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stop.hpp>
#include <lobatto/space/transfer.hpp>

namespace lobatto::detail {
namespace {

/// A degree that a cell already has is given up only if it earns less than this share of the price.
constexpr double keeping_discount = 0.1;
/// The same for the degree that a new cell inherits.
constexpr double inheriting_discount = 0.3;
/// No degree falls below this.
constexpr int lowest_degree = 2;

/// The degree that gains most over the price of its unknowns, where those that the cell has come at a discount.
int best_degree(const Space& space, Index cell, const Spectrum& spectrum, double price, double discount) {
  const double held = unknowns(space, cell, spectrum.degree);
  const auto loss = [&](int q) {
    return spectrum.tails[q] + price * (q < spectrum.degree ? discount : 1) * (unknowns(space, cell, q) - held);
  };
  int best = std::min(lowest_degree, spectrum.degree);
  for (int q = best + 1; q <= spectrum.degree + 2; ++q)
    if (loss(q) < loss(best)) best = q;
  return best;
}

/// For each coarse entity, the degree that it must reach. Each marked cell that is not cut names the entities of its
/// own that gain most, so that an edge or face is not held back by a neighbour with no error of its own.
std::vector<std::int32_t> demanded_degrees(const HpStep& step, int max_degree) {
  const Mesh& mesh = step.space.mesh();
  const std::vector<Estimate::Raise>& raises = step.estimate.entities;
  const auto rate = [&](Index e) { return step.space.degrees()[e] < max_degree ? raises[e].rate : 0; };
  std::vector<std::int32_t> degrees(mesh.entity_count(), 1);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell);
    if (!step.cells[cell].marked || std::ranges::any_of(entities, [&](Index e) { return step.cuts[e] != Mark::none; }))
      continue;
    double best = 0;
    for (const Index e : entities) best = std::max(best, rate(e));
    for (const Index e : entities)
      if (rate(e) > 0.9 * best) degrees[e] = raises[e].degree;
    // An error that the correction does not show, such as the tail of a singularity.
    if (best == 0) degrees[entities.back()] = step.space.cell_degree(cell) + 1;
  }
  mesh.halo().combine(std::span(degrees), MPI_MAX);
  return degrees;
}

/// The ids of the vertices that are graded toward, alone or as those of edges and faces.
std::set<GlobalId> graded_vertices(const HpStep& step) {
  const Mesh& mesh = step.space.mesh();
  std::set<GlobalId> ids;
  for (Index e = 0; e < mesh.entity_count(); ++e)
    if (step.cuts[e] == Mark::grade)
      for (const Index v : mesh.entity_vertices(e)) ids.insert(mesh.vertex_id(v));
  return ids;
}

class DegreeChooser {
 public:
  DegreeChooser(const HpStep& step, const Refinement& refinement, int max_degree, SpectrumAnalyser& analyse)
      : step_(step),
        refinement_(refinement),
        analyse_(analyse),
        inherited_(refinement.fine == refinement.coarse ? step.space : transfer(refinement, step.space)),
        demanded_(demanded_degrees(step, max_degree)),
        graded_(graded_vertices(step)) {}

  int cell_degree(Index cell, int max_degree) const {
    const std::optional<Index> old = unchanged_cell(refinement_, cell);
    const int held = inherited_.cell_degree(cell), lowest = (old ? step_.lowers_old : step_.lowers_new) ? 1 : held;
    return std::clamp(old ? old_cell_degree(*old) : new_cell_degree(cell), lowest, std::max(max_degree, held));
  }

 private:
  int old_cell_degree(Index cell) const {
    const CellDiagnosis& diagnosis = step_.cells[cell];
    int degree =
        best_degree(step_.space, cell, diagnosis.spectrum, step_.price / diagnosis.stiffness, keeping_discount);
    for (const Index e : step_.space.mesh().cell_entities(cell)) degree = std::max(degree, demanded_[e]);
    return degree;
  }

  int new_cell_degree(Index cell) const {
    double stiffness = 0;
    for (const Index coarse : refinement_.families[refinement_.family_of[cell]])
      stiffness = std::max(stiffness, step_.cells[coarse].stiffness);
    const Spectrum spectrum =
        analyse_(inherited_, cell, [&](const Quadrature& rule, int, std::vector<Point>& gradients) {
          FieldSamples samples;
          sample_coarse(refinement_, step_.better, cell, rule.points, samples);
          gradients = std::move(samples.gradients);
        });
    const int degree = best_degree(inherited_, cell, spectrum, step_.price / stiffness, inheriting_discount);

    // The polynomial that was analysed hides the singularity, which the next step must be able to see again.
    const Mesh& fine = refinement_.fine;
    const bool is_tip = std::ranges::any_of(fine.entity_vertices(fine.entity_of(cell)),
                                            [&](Index v) { return graded_.contains(fine.vertex_id(v)); });
    return is_tip ? std::max(degree, grading_degree) : degree;
  }

  const HpStep& step_;
  const Refinement& refinement_;
  SpectrumAnalyser& analyse_;
  Space inherited_;
  std::vector<std::int32_t> demanded_;
  std::set<GlobalId> graded_;
};

}  // namespace

double unknowns(const Space& space, Index cell, int degree) {
  double count = 0;
  for (const Index entity : space.mesh().cell_entities(cell))
    count += space.modes_at(entity, degree) / static_cast<double>(space.mesh().entity_cells(entity).size());
  return count;
}

double added_unknowns(const Space& space, Index cell, int degree) {
  return unknowns(space, cell, degree + 2) - unknowns(space, cell, degree);
}

Space choose_degrees(const HpStep& step, const Refinement& refinement, int max_degree, SpectrumAnalyser& analyse) {
  const Mesh& mesh = refinement.fine;
  const DegreeChooser chooser(step, refinement, max_degree, analyse);
  std::vector<int> cell_degrees(mesh.owned_cell_count());
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      heed_stop();
      cell_degrees[cell] = chooser.cell_degree(cell, max_degree);
    }
  });
  return Space::from_cell_degrees(mesh, cell_degrees, step.space.options());
}

}  // namespace lobatto::detail
