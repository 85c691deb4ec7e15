#include <lobatto/algebra/solves/tangent_action.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

TangentAction::TangentAction(const Problem& problem, const Field& state)
    : state_(state),
      field_(state.space(), state.components()),
      linear_(problem.is_linear()),
      constant_(std::ranges::all_of(
          problem.terms(), [](const Problem::Term& term) { return term.on_facets || term.options.constant_tangent; })),
      values_(state.space()),
      terms_(problem, state.mesh()),
      cells_(cells_by_degree(state.space())) {}

void TangentAction::find_stresses(int entity) {
  // The rule is that of the matrices, but where a smaller one is exact.
  const bool polynomial = constant_ && values_.is_affine() && values_.element().singular == Singular::none &&
                          entity == values_.reference().interior();
  values_.place(entity, polynomial ? values_.functions().basis->product_degree(false) : terms_.rule_degree(values_));
  terms_.read_for_tangent(values_.sites());
  values_.gather(field_, coefficients_);
  values_.sample(coefficients_, jets_);
  const int size = jets_.rows();
  if (linear_) {
    state_jets_.assign(size, jets_.columns());
  } else {
    values_.gather(state_, coefficients_);
    values_.sample(coefficients_, state_jets_);
  }

  const Dense& tangent = terms_.tangent(state_jets_);
  stresses_.assign(size, jets_.columns());
  const int run = tangent.columns() > 1 ? 1 : jets_.columns();  // The points that share a tangent.
  for (int first = 0; first < jets_.columns(); first += run)
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        if (const double slope = tangent(i * size + j, first); slope != 0)
          for (int q = first; q < first + run; ++q) stresses_(i, q) += slope * jets_(j, q);
}

void TangentAction::for_each_patch(std::span<const double> x, const std::function<void()>& visit) {
  std::ranges::copy(x, field_.coefficients().begin());
  collectively(state_.mesh().comm(), [&] {
    for (const Index cell : cells_) {
      values_.enter(cell);
      for (int entity = values_.reference().first_facet(); entity <= values_.reference().interior(); ++entity) {
        if (!terms_.choose(values_, entity)) continue;
        find_stresses(entity);
        visit();
      }
    }
  });
}

std::vector<double> TangentAction::operator()(std::span<const double> x) {
  const Layout layout = state_.layout();
  std::vector<double> result(x.size()), part;
  for_each_patch(x, [&] {
    part.assign(coefficients_.size(), 0);
    values_.test(stresses_, part);
    layout.add(values_.cell(), part, result);
  });
  layout.halo().combine(std::span(result), MPI_SUM);
  return result;
}

double TangentAction::energy(std::span<const double> x) {
  double energy = 0;
  for_each_patch(x, [&] {
    for (int q = 0; q < jets_.columns(); ++q)
      energy += values_.weights()[q] * dot_product(jets_.column(q), stresses_.column(q));
  });
  return sum(state_.mesh().comm(), energy);
}

}  // namespace lobatto::detail
