#include <lobatto/assembly/cell_terms.hpp>

#include <algorithm>

#include <lobatto/assembly/field_norm.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto::detail {
namespace {

void halve(Dense& matrix) {
  for (double& entry : matrix.entries()) entry /= 2;
}

}  // namespace

CellTerms::CellTerms(const Problem& problem, const Mesh& mesh)
    : problem_(problem.on(mesh)), data_(problem.terms().size()) {
  if (std::ranges::all_of(problem.terms(), &Problem::Term::on_facets))
    throw InputError("the problem has no term on its cells; add one by Problem::domain()");
  for (const Problem::Term& term : problem.terms()) {
    selected_.push_back(mesh.select(term.on, mesh.dimension() - (term.on_facets ? 1 : 0)));
    beside_.push_back(term.on_facets ? mesh.select(term.options.beside, mesh.dimension()) : selected_.back());
  }
}

bool CellTerms::choose(const CellValues& values, int entity) {
  const Mesh& mesh = values.space().mesh();
  const auto entities = mesh.cell_entities(values.cell());
  is_shared_ = entity != values.reference().interior() && !mesh.is_boundary_facet(entities[entity]);
  chosen_.clear();
  for (int t = 0; t < std::ssize(selected_); ++t)
    if (selected_[t][entities[entity]] && beside_[t][entities.back()]) chosen_.push_back(t);
  return !chosen_.empty();
}

int CellTerms::rule_degree(const CellValues& values) const {
  const int p = values.space().cell_degree(values.cell());
  int degree = values.data_degree() + (problem_.is_linear() ? 0 : p);
  for (const int t : chosen_) {
    // Polynomial data of a moderate degree is integrated exactly.
    const TermOptions& options = problem_.terms()[t].options;
    for (const Coefficient& coefficient : options.coefficients)
      if (coefficient.formula())
        degree = std::max(degree, std::min(coefficient.formula()->polynomial_degree().value_or(0), 12) +
                                      (options.constant_tangent ? p : 2 * p));
  }
  return degree;
}

void CellTerms::read(const Sites& sites) {
  sites_ = sites;
  for (const int t : chosen_) {
    const auto& coefficients = problem_.terms()[t].options.coefficients;
    data_[t].resize(sites.size(), static_cast<int>(coefficients.size()));
    for (int i = 0; i < data_[t].columns(); ++i) coefficients[i].evaluate(sites, data_[t].column(i));
  }
}

void CellTerms::read_for_tangent(const Sites& sites) {
  if (std::ranges::any_of(chosen_, [&](int t) { return varies(t); })) return read(sites);
  read({sites.mesh, sites.cell, sites.reference.first(1), sites.positions.first(1),
        sites.normals.first(sites.normals.empty() ? 0 : 1)});
}

const Dense& CellTerms::terms(const Dense& state) {
  terms_.resize(state.rows(), state.columns());
  part_.resize(state.rows(), state.columns());
  for (const int t : chosen_) {
    const bool first = t == chosen_.front();
    sites_.coefficients = &problem_.terms()[t].options.coefficients;
    problem_.terms()[t].integrand->terms(sites_, data_[t], state, first ? terms_ : part_);
    if (!first) std::ranges::transform(terms_.entries(), part_.entries(), terms_.entries().begin(), std::plus());
  }
  if (is_shared_) halve(terms_);
  return terms_;
}

const Dense& CellTerms::tangent(const Dense& state) {
  const int size = state.rows() * state.rows();
  tangent_.assign(size, std::ranges::any_of(chosen_, [&](int t) { return varies(t); }) ? state.columns() : 1);
  for (const int t : chosen_) {
    part_.resize(size, varies(t) ? state.columns() : 1);
    sites_.coefficients = &problem_.terms()[t].options.coefficients;
    problem_.terms()[t].integrand->tangent(sites_, data_[t], state, part_);
    for (int q = 0; q < tangent_.columns(); ++q)
      std::ranges::transform(tangent_.column(q), part_.column(varies(t) ? q : 0), tangent_.column(q).begin(),
                             std::plus());
  }
  const auto entries = tangent_.entries();
  if (std::equal(entries.begin() + size, entries.end(), entries.begin())) tangent_.resize(size, 1);
  if (is_shared_) halve(tangent_);
  return tangent_;
}

const Dense& CellTerms::norm_tangent(const Dense& state, const Layout& layout) {
  tangent(state);
  if (!layout.fields().empty()) to_field_norm(layout, sites_.normals.empty(), tangent_);
  return tangent_;
}

bool CellTerms::states_energy() const {
  return std::ranges::all_of(chosen_, [&](int t) { return problem_.terms()[t].options.energy != nullptr; });
}

double CellTerms::stated_energy(const Sites& sites, const Dense& state, std::span<const double> weights) {
  read(sites);
  double energy = 0;
  for (const int t : chosen_)
    for (int q = 0; q < sites.size(); ++q)
      energy +=
          weights[q] * problem_.terms()[t].options.energy(
                           At{sites.positions[q], {}, data_[t].entries().data() + q, data_[t].rows()}, state.column(q));
  return energy;
}

double weighted_energy(const Dense& tangent, const Dense& jets, std::span<const double> weights) {
  const int size = jets.rows(), run = tangent.columns() > 1 ? 1 : jets.columns();  // The points that share a tangent.
  double energy = 0;
  for (int first = 0; first < jets.columns(); first += run) {
    const auto d = tangent.column(first);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) {
        const double a = d[i * size + j], b = d[j * size + i];
        const bool mixed = (i % jet == 0) != (j % jet == 0);
        if (a + b == 0 || (mixed && std::abs(a - b) > 1e-10 * std::abs(a))) continue;
        double products = 0;
        for (int q = first; q < first + run; ++q) products += weights[q] * jets(i, q) * jets(j, q);
        energy += (i == j ? std::abs(a) : a + b) * products;
      }
    }
  }
  return energy;
}

}  // namespace lobatto::detail
