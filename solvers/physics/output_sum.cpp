#include <lobatto/physics/output_sum.hpp>

#include <lobatto/core/blas.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

void OutputSum::enter(Index cell) {
  values_.enter(cell);
  values_.gather(u_, coefficients_);
}

void OutputSum::add(const Density& density, double factor) {
  values_.sample(coefficients_, state_);
  densities_.resize(state_.columns());
  derivatives_.assign(state_.rows(), state_.columns());
  density(values_.sites(), state_, densities_, derivatives_);
  sum_ += factor * dot_product(densities_, values_.weights());
  if (slopes_ == nullptr) return;

  tested_.assign(coefficients_.size(), 0);
  values_.test(derivatives_, tested_);
  u_.layout().add(values_.cell(), tested_, *slopes_, factor);
}

void OutputSum::add(CellTerms& terms, const Dense& multiplier) {
  add([&](const Sites& sites, ConstDenseView, std::span<double> values, DenseView slopes) {
    terms.read(sites);
    const Dense& jets = terms.terms(state_);
    for (int q = 0; q < sites.size(); ++q) values[q] = dot_product(jets.column(q), multiplier.column(q));
    if (slopes_ == nullptr) return;
    const Dense& tangent = terms.tangent(state_);
    const int size = state_.rows();
    for (int q = 0; q < sites.size(); ++q)
      for (int i = 0; i < size; ++i)
        for (int j = 0; j < size; ++j) slopes(j, q) += multiplier(i, q) * tangent(i * size + j, q % tangent.columns());
  });
}

double OutputSum::total() const { return sum(u_.mesh().comm(), sum_); }

}  // namespace lobatto::detail
