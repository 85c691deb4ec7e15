#include <lobatto/assembly/means.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// The mean of one component on each piece of the mesh.
class Mean {
 public:
  Mean(const Layout& layout, int component)
      : layout_(layout),
        mesh_(layout.space().mesh()),
        component_(component),
        pieces_(connected_pieces(mesh_)),
        one_(layout.size()),
        integrals_(layout.size()) {
    const bool is_nodal = !is_hierarchical(layout.space().options().family);
    if (is_nodal) {
      std::vector<Coefficient> values(layout.components());
      values[component] = 1.0;
      const Field one = interpolate(layout.space(), values);
      std::ranges::copy(one.coefficients(), one_.begin());
    }
    for (Index entity = 0; !is_nodal && entity < mesh_.entity_count(); ++entity)
      if (carries_constant(entity)) one_[layout.unknown(entity, component)] = 1;

    CellValues values(layout.space());
    Dense terms;
    std::vector<double> part;
    for (const Index cell : cells_by_degree(layout.space())) {
      values.enter(cell);
      values.place(values.reference().interior(), values.data_degree());
      terms.assign(jet * layout.components(), values.point_count());
      for (int q = 0; q < terms.columns(); ++q) terms(jet * component, q) = 1;
      part.assign(values.modes().size() * layout.components(), 0);
      values.test(terms, part);
      layout.add(cell, part, integrals_);
    }
    layout.halo().combine(std::span(integrals_), MPI_SUM);
  }

  void remove(std::span<double> coefficients) const { project(integrals_, one_, coefficients); }
  void balance(std::span<double> residual) const { project(one_, integrals_, residual); }

  void shift_to_pins(const Constraints& constraints, std::span<double> coefficients) const {
    std::vector<double> pins(one_.size());
    for (Index i = 0; i < layout_.size(); ++i) pins[i] = constraints.is_fixed(i) ? one_[i] : 0;
    project(pins, one_, coefficients);
  }

  /// On each piece, the mode with about the largest integral. Near ties go to the least id.
  void pin(Constraints& constraints) const {
    const auto integral = [&](Index entity) { return std::abs(integrals_[layout_.unknown(entity, component_)]); };
    const auto id = [&](Index entity) {
      return layout_.is_continuous(component_) ? mesh_.vertex_id(entity) : mesh_.cell_id(mesh_.entity_cells(entity)[0]);
    };
    std::vector<Index> entities;
    for (Index entity = 0; entity < mesh_.entity_count(); ++entity)
      if (carries_constant(entity)) entities.push_back(entity);
    std::vector<double> largest(pieces_.count);
    for (const Index e : entities) largest[piece(e)] = std::max(largest[piece(e)], integral(e));
    all_reduce(mesh_.comm(), std::span(largest), MPI_MAX);
    std::vector least(pieces_.count, std::numeric_limits<GlobalId>::max());
    for (const Index e : entities)
      if (integral(e) >= 0.937 * largest[piece(e)]) least[piece(e)] = std::min(least[piece(e)], id(e));
    all_reduce(mesh_.comm(), std::span(least), MPI_MIN);
    for (const Index e : entities)
      if (id(e) == least[piece(e)]) constraints.pin(layout_.unknown(e, component_));
  }

 private:
  bool carries_constant(Index entity) const {
    return layout_.modes(entity, component_) > 0 &&
           (entity < mesh_.first_entity(1) || !layout_.is_continuous(component_));
  }
  int piece(Index entity) const { return pieces_.of_cell[mesh_.entity_cells(entity)[0]]; }

  /// Subtracts from x, on each piece, the multiple of `part` that makes it orthogonal to `measure`.
  void project(std::span<const double> measure, std::span<const double> part, std::span<double> x) const {
    Dense sums(2, pieces_.count);
    for (Index entity = 0; entity < mesh_.entity_count(); ++entity) {
      for (Index i = layout_.first(entity); mesh_.owns(entity) && i < layout_.first(entity + 1); ++i) {
        sums(0, piece(entity)) += measure[i] * x[i];
        sums(1, piece(entity)) += measure[i] * part[i];
      }
    }
    all_reduce(mesh_.comm(), sums.entries(), MPI_SUM);
    for (Index entity = 0; entity < mesh_.entity_count(); ++entity)
      for (Index i = layout_.first(entity); i < layout_.first(entity + 1); ++i)
        x[i] -= sums(0, piece(entity)) / sums(1, piece(entity)) * part[i];
  }

  const Layout& layout_;
  const Mesh& mesh_;
  int component_;
  Pieces pieces_;
  std::vector<double> one_;        ///< The coefficients of the constant.
  std::vector<double> integrals_;  ///< Of each mode.
};

/// Whether K 1, or K^T 1, vanishes on the free unknowns, for the constant 1 in a component. It need do so only in the
/// sum over the cells, as a pressure does, and only up to the error of quadrature on curved ones.
bool is_free(const Problem& problem, const Field& state, const Constraints& constraints, int component,
             bool transposed) {
  const Layout& layout = state.layout();
  const int m = layout.components(), size = jet * m, value = jet * component;
  std::vector<double> forces(layout.size()), scales(layout.size()), coefficients, part, largest;
  std::vector<Index> unknowns;
  CellValues values(state.space());
  CellTerms terms(problem, state.mesh());
  Dense jets;
  collectively(state.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(state.space())) {
      values.enter(cell);
      values.gather(state, coefficients);
      part.assign(coefficients.size(), 0);
      largest.assign(std::max<std::size_t>(layout.fields().size(), 1), 0);
      for (int entity = values.reference().first_facet(); entity <= values.reference().interior(); ++entity) {
        if (!terms.choose(values, entity)) continue;
        values.place(entity, terms.rule_degree(values));
        terms.read_for_tangent(values.sites());
        values.sample(coefficients, jets);
        const Dense& tangent = terms.tangent(jets);
        for (int q = 0; q < jets.columns(); ++q)
          for (int i = 0; i < size; ++i)
            jets(i, q) = tangent(transposed ? value * size + i : i * size + value, q % tangent.columns());
        values.test(jets, part);
        for (int i = 0; i < std::ssize(part); ++i)
          largest[layout.field_of(i % m)] = std::max(largest[layout.field_of(i % m)], std::abs(part[i]));
      }
      layout.add(cell, part, forces);
      layout.cell_unknowns(cell, unknowns);
      for (const Index i : unknowns) scales[i] += largest[layout.field_of(layout.component(i))];
    }
  });
  layout.halo().combine(std::span(forces), MPI_SUM);
  layout.halo().combine(std::span(scales), MPI_SUM);
  constraints.sum_copies(forces);
  constraints.to_frames(forces);
  bool vanishes = true;
  for (Index i = 0; i < layout.size(); ++i)
    vanishes &= constraints.is_fixed(i) || !(std::abs(forces[i]) > 1e-4 * scales[i]);
  return all(state.mesh().comm(), vanishes);
}

}  // namespace

void balance_means(const Problem& problem, const Layout& layout, std::span<double> residual) {
  for (const int component : problem.zero_means()) Mean(layout, component).balance(residual);
}

void pin_means(const Problem& problem, const Field& state, Constraints& constraints) {
  for (const int component : problem.zero_means()) {
    if (std::ranges::count(problem.prescriptions(), component, &Problem::Prescription::component) > 0)
      throw InputError(
          fmt::format("component {} has both a mean and values prescribed; without a component, prescribe() "
                      "holds them all",
                      component));
    if (!is_free(problem, state, constraints, component, false))
      throw InputError(
          fmt::format("the mean of component {} is prescribed, but the problem determines it already, as a "
                      "reaction does, or for a pressure an open boundary; leave out prescribe_zero_mean()",
                      component));
    if (!is_free(problem, state, constraints, component, true))
      throw InputError(
          fmt::format("the mean of component {} is prescribed, but the integral of its equation depends on "
                      "the solution; write that equation in conservation form, with no net flux through the boundary",
                      component));
  }
  for (const int component : problem.zero_means()) Mean(state.layout(), component).pin(constraints);
  if (!problem.zero_means().empty()) constraints.share_pins();
}

void shift_to_pins(const Problem& problem, const Layout& layout, const Constraints& constraints,
                   std::span<double> coefficients) {
  for (const int component : problem.zero_means()) Mean(layout, component).shift_to_pins(constraints, coefficients);
}

void remove_means(const Problem& problem, Field& field) {
  for (const int component : problem.zero_means()) Mean(field.layout(), component).remove(field.coefficients());
}

}  // namespace lobatto::detail
