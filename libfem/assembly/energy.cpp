#include <lobatto/assembly/energy.hpp>

#include <numeric>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

std::vector<double> cell_energies(const Problem& problem, const Field& state, const Field& field, Energy kind) {
  std::vector<double> energies(field.mesh().owned_cell_count());
  CellValues values(field.space());
  CellTerms terms(problem, field.mesh());
  std::vector<double> coefficients;
  Dense jets, state_jets;
  collectively(field.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(field.space())) {
      values.enter(cell);
      for (int entity = values.reference().first_facet(); entity < values.reference().entity_count(); ++entity) {
        if (!terms.choose(values, entity)) continue;
        values.place(entity, values.functions().basis->product_degree(false));
        terms.read_for_tangent(values.sites());
        values.gather(field, coefficients);
        values.sample(coefficients, jets);
        if (kind == Energy::stated && terms.states_energy()) {
          energies[cell] += terms.stated_energy(values.sites(), jets, values.weights());
          continue;
        }
        if (!problem.is_linear()) {
          values.gather(state, coefficients);
          values.sample(coefficients, state_jets);
        }
        const Dense& tangent = terms.norm_tangent(problem.is_linear() ? jets : state_jets, field.layout());
        energies[cell] += weighted_energy(tangent, jets, values.weights());
      }
      energies[cell] = std::abs(energies[cell]);
    }
  });
  return energies;
}

double energy_norm(const Problem& problem, const Field& state, const Field& field) {
  const std::vector<double> parts = cell_energies(problem, state, field);
  return std::sqrt(sum(field.mesh().comm(), std::accumulate(parts.begin(), parts.end(), 0.0)));
}

}  // namespace lobatto::detail
