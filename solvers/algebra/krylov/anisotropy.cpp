#include <lobatto/algebra/krylov/anisotropy.hpp>

#include <algorithm>
#include <cmath>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/pull_back.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

constexpr int samples_per_rank = 200;

/// The greatest condition number of a component's own pulled-back tangent, at the first point of a rule.
double anisotropy(const CellValues& values, const Dense& tangent, int components) {
  const int dimension = values.reference().dimension;
  double greatest = 1;
  Dense block(dimension, dimension);
  for (int c = 0; c < components; ++c) {
    const JetMatrix pulled = pulled_back(block_of(tangent, components, 0, c, c), values.inverse_jacobian(0), 1);
    for (int k = 0; k < dimension; ++k)
      for (int l = 0; l < dimension; ++l) block(k, l) = pulled[k + 1][l + 1] + pulled[l + 1][k + 1];
    if (!std::isfinite(dot_product(block.entries(), block.entries()))) continue;
    const std::vector<double> stiffness = symmetric_eigen(block);
    if (stiffness.back() > 0)
      greatest = std::max(greatest, stiffness.back() / std::max(stiffness.front(), 1e-16 * stiffness.back()));
  }
  return greatest;
}

}  // namespace

double typical_anisotropy(const Problem& problem, const Field& state) {
  const Mesh& mesh = state.mesh();
  CellValues values(state.space());
  CellTerms terms(problem, mesh);
  std::vector<double> ratios{1}, coefficients;
  Dense jets;
  collectively(mesh.comm(), [&] {
    const Index samples = std::min(mesh.owned_cell_count(), Index{samples_per_rank});
    for (GlobalId k = 0; k < samples; ++k) {
      values.enter(static_cast<Index>(k * mesh.owned_cell_count() / samples));
      if (!terms.choose(values, values.reference().interior())) continue;
      values.place(values.reference().interior(), terms.rule_degree(values));
      terms.read_for_tangent(values.sites());
      values.gather(state, coefficients);
      if (problem.is_linear()) std::ranges::fill(coefficients, 0);
      values.sample(coefficients, jets);
      ratios.push_back(anisotropy(values, terms.tangent(jets), problem.components()));
    }
  });
  // A few bad cells cost a Krylov method a few iterations, unless they are very bad.
  std::ranges::sort(ratios);
  return max(mesh.comm(), std::max(ratios[ratios.size() * 9 / 10], std::sqrt(ratios.back())));
}

}  // namespace lobatto::detail
