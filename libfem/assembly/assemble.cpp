#include <lobatto/assembly/assemble.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/claims.hpp>
#include <lobatto/assembly/element_matrix.hpp>
#include <lobatto/assembly/means.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto {

using namespace detail;

class Assembler::Worker {
 public:
  Worker(const Problem& problem, const Space& space)
      : components_(problem.components()), linear_(problem.is_linear()), values_(space), terms_(problem, space.mesh()) {
    check_against_fields(problem, space);
    check_claims(problem, space.mesh());
  }

  CellSystem& integrate(Index cell, const Field& state, bool with_matrix) {
    if (state.space() != values_.space() || state.components() != components_)
      throw InputError("the field is not in the assembler's space, or has not the problem's number of components");
    values_.enter(cell);
    values_.gather(state, coefficients_);
    const auto size = static_cast<int>(coefficients_.size());
    system_.residual.assign(size, 0);
    if (with_matrix) system_.matrix.assign(size, size);
    system_.symmetric = true;
    system_.softening = false;
    system_.stiffness = 0;

    // The residual comes from the sampled state even if the form is linear: the matrix times the state would lose the
    // small strains of a slender body to round-off.
    const bool at_zero = std::ranges::all_of(coefficients_, [](double u) { return u == 0; });
    const ReferenceCell& reference = values_.reference();
    for (int entity = reference.interior(); entity >= reference.first_facet(); --entity)
      if (terms_.choose(values_, entity)) add_patch(entity, at_zero, with_matrix);

    if (with_matrix && system_.symmetric) mirror_lower(system_.matrix);
    if (linear_ && !std::isfinite(dot_product(system_.residual, system_.residual) + system_.stiffness))
      throw InputError(fmt::format("the weak form is not a finite number on {}", state.mesh().describe_cell(cell)));
    return system_;
  }

 private:
  void add_patch(int entity, bool at_zero, bool with_matrix) {
    values_.place(entity, terms_.rule_degree(values_));
    terms_.read(values_.sites());
    if (at_zero)
      jets_.assign(jet * components_, values_.point_count());
    else
      values_.sample(coefficients_, jets_);
    values_.test(terms_.terms(jets_), system_.residual);
    if (!with_matrix) return;

    const bool on_facet = entity != values_.reference().interior();
    const Dense& tangent = terms_.tangent(jets_);
    const TangentKind kind = inspect(tangent, components_, values_.reference().dimension);
    matrix_.add(values_, tangent, kind, on_facet, system_.matrix, system_.symmetric);
    system_.softening |= kind.softening;
    if (!on_facet) system_.stiffness = kind.stiffness;
  }

  int components_;
  bool linear_;
  CellValues values_;
  CellTerms terms_;
  ElementMatrix matrix_;
  std::vector<double> coefficients_;
  Dense jets_;
  CellSystem system_;
};

Assembler::Assembler(const Problem& problem, const Space& space) : worker_(std::make_unique<Worker>(problem, space)) {}
Assembler::~Assembler() = default;

CellSystem& Assembler::system(Index cell, const Field& state) { return worker_->integrate(cell, state, true); }

const std::vector<double>& Assembler::residual(Index cell, const Field& state) {
  return worker_->integrate(cell, state, false).residual;
}

void detail::subtract_loads(const Problem& problem, const Space& space, std::span<double> residual) {
  if (problem.loads().empty()) return;
  std::vector<double> load(residual.size());
  for (const Problem::Load& add : problem.loads()) add(space, load);
  std::ranges::transform(residual, load, residual.begin(), std::minus());
}

std::vector<double> residual(const Problem& problem, const Field& state) {
  const Space& space = state.space();
  std::vector<double> result(state.coefficients().size());
  Assembler assembler(problem, space);
  collectively(space.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(space)) state.layout().add(cell, assembler.residual(cell, state), result);
  });
  subtract_loads(problem, space, result);
  state.layout().halo().combine(std::span(result), MPI_SUM);
  balance_means(problem, state.layout(), result);
  return result;
}

}  // namespace lobatto
