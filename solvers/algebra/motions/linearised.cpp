#include <lobatto/algebra/motions/linearised.hpp>

#include <algorithm>
#include <numeric>

namespace lobatto::detail {
namespace {

class LinearisedIntegrand final : public Integrand {
 public:
  LinearisedIntegrand(const Problem::Term& term, Linearisation how)
      : integrand_(term.integrand), constant_(term.options.constant_tangent), how_(std::move(how)) {
    if (constant_ || term.options.linear) how_.state.reset();
  }

  void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
    const int size = state.rows;
    Dense slopes(size * size, constant_ ? 1 : terms.columns);
    tangent(sites, data, state, slopes);
    for (int q = 0; q < terms.columns; ++q) {
      const double* slope = &slopes(0, constant_ ? 0 : q);
      for (int i = 0; i < size; ++i)
        terms(i, q) = std::inner_product(slope + i * size, slope + (i + 1) * size, &state(0, q), 0.0);
    }
  }

  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    const int size = state.rows;
    integrand_->tangent(sites, data, jets(sites, size, tangent.columns), tangent);
    for (int q = 0; q < tangent.columns; ++q) {
      for (double& entry : tangent.column(q)) entry *= how_.factor;
      for (int i = 0; how_.transposed && i < size; ++i)
        for (int j = 0; j < i; ++j) std::swap(tangent(i * size + j, q), tangent(j * size + i, q));
    }
  }

 private:
  Dense jets(const Sites& sites, int size, int points) const {
    Dense result(size, points);
    if (!how_.state) return result;
    FieldSamples samples;
    how_.state->sample(sites.cell, sites.reference.first(points), samples);
    for (std::size_t i = 0; i < samples.values.size(); ++i) {
      result.entries()[jet * i] = samples.values[i];
      std::ranges::copy(samples.gradients[i].entries, &result.entries()[jet * i + 1]);
    }
    return result;
  }

  std::shared_ptr<const Integrand> integrand_;
  bool constant_;
  Linearisation how_;
};

}  // namespace

bool is_symmetric_tangent(std::span<const double> tangent, int size) {
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      const double a = tangent[i * size + j], b = tangent[j * size + i];
      if (a == b) continue;
      const double diagonal = std::sqrt(std::abs(tangent[i * size + i] * tangent[j * size + j]));
      if (std::abs(a - b) > 1e-10 * (std::abs(a) + diagonal)) return false;
    }
  }
  return true;
}

Problem::Term linearised(const Problem::Term& term, const Linearisation& how) {
  Problem::Term result = term;
  result.integrand = std::make_shared<LinearisedIntegrand>(term, how);
  result.options.linear = true;
  result.options.energy = nullptr;
  return result;
}

Problem linearised(const Problem& problem, const Linearisation& how) {
  Problem result(problem.components());
  result.set_motions(problem.motions());
  for (const int component : problem.zero_means()) result.prescribe_zero_mean(component);
  if (const auto is_vector = problem.is_vector()) result.set_vector(*is_vector);
  for (const Problem::Term& term : problem.terms()) result.add(problem.components(), linearised(term, how));
  for (const Problem::Prescription& prescription : problem.prescriptions())
    result.prescribe(prescription.on, 0.0, prescription.component);
  for (const Selection& plane : problem.symmetries()) result.prescribe_symmetry(plane);
  return result;
}

}  // namespace lobatto::detail
