#include <lobatto/assembly/cell_centres.hpp>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

void at_centres(const Problem& problem, const Field& state,
                const std::function<void(const CellValues&, const Dense&, std::span<const double>)>& visit) {
  CellValues values(state.space());
  CellTerms terms(problem, state.mesh());
  std::vector<double> coefficients;
  Dense jets;
  collectively(state.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(state.space())) {
      values.enter(cell);
      if (!terms.choose(values, values.reference().interior())) continue;
      values.place(values.reference().interior(), 1);
      terms.read_for_tangent(values.sites());
      values.gather(state, coefficients);
      values.sample(coefficients, jets);
      visit(values, jets, terms.tangent(jets).column(0));
    }
  });
}

}  // namespace lobatto::detail
