// Let b be the source of the boundary terms, so that lambda = flux . n + b vanishes except on the supports D, and let
// chi be 1 on the selected facets. The residual R(u; w) is the integral of lambda w over D, so for any w
//
//   integral of chi flux . n  =  R(u; w)  +  integral over D of (chi - w) lambda  -  integral of chi b.
//
// We take w = chi on D, except where the selection meets other supports. Only there is the gradient of u used directly.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/physics/output_sum.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// Calls visit(cell, facet), with the cell's number for the facet, for each marked facet of each owned cell.
template <class Visit>
void for_each_facet(const Mesh& mesh, const std::vector<bool>& marked, Visit visit) {
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
      if (marked[mesh.cell_entities(cell)[facet]]) visit(cell, facet);
  }
}

/// The facets of owned cells that can carry a reaction in one component.
std::vector<bool> supports(const Problem& problem, const Space& space, int component) {
  const Mesh& mesh = space.mesh();
  std::vector<bool> result(mesh.entity_count());
  const auto mark = [&](Index cell, int facet) { result[mesh.cell_entities(cell)[facet]] = true; };
  for (const Problem::Prescription& prescription : problem.prescriptions())
    if (prescription.component == component)
      for_each_facet(mesh, mesh.select(prescription.on, mesh.dimension() - 1), mark);
  CellValues values(space);
  for (const Selection& plane : problem.symmetries())
    for_each_facet(mesh, mesh.select(plane, mesh.dimension() - 1), [&](Index cell, int facet) {
      values.enter(cell);
      values.place(facet, 1);
      if (std::abs(values.sites().normals[0][component]) > 1e-12) mark(cell, facet);
    });
  return result;
}

/// w: on each entity, the selected share of the supported facets round it. The shares of disjoint selections add up.
Field support_share(const Field& u, int component, const std::vector<bool>& supported,
                    const std::vector<bool>& selected) {
  const Space& space = u.space();
  const Mesh& mesh = space.mesh();
  std::vector<int> all(mesh.entity_count()), chosen(mesh.entity_count());
  for_each_facet(mesh, supported, [&](Index cell, int facet) {
    const auto entities = mesh.cell_entities(cell);
    for (const int e : reference_cell(mesh.cell_shape(cell)).entities[facet].closure) {
      ++all[entities[e]];
      if (selected[entities[facet]]) ++chosen[entities[e]];
    }
  });
  mesh.halo().combine(std::span(all), MPI_SUM);
  mesh.halo().combine(std::span(chosen), MPI_SUM);

  Field one(space), w(space, u.components());
  if (is_hierarchical(space.options().family))
    std::fill_n(one.coefficients().begin(), space.first_mode(mesh.first_entity(1)), 1);
  else
    one = interpolate(space, std::vector<Coefficient>{1.0});
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (Index mode = space.first_mode(entity); chosen[entity] > 0 && mode < space.first_mode(entity + 1); ++mode)
      w.coefficients()[mode * u.components() + component] = one.coefficients()[mode] * chosen[entity] / all[entity];
  return w;
}

class FluxSum {
 public:
  FluxSum(const Problem& problem, const Field& u, std::vector<double>* slopes, const Selection& facets, int component,
          bool with_loads)
      : mesh_(u.mesh()),
        row_(jet * component),
        with_loads_(with_loads),
        selected_(mesh_.select(facets, mesh_.dimension() - 1)),
        supported_(supports(problem, u.space(), component)),
        w_(support_share(u, component, supported_, selected_)),
        terms_(problem, mesh_),
        output_(u, slopes) {
    std::vector<double> point_loads(u.coefficients().size());
    subtract_loads(problem, u.space(), point_loads);
    output_.add(dot_product(point_loads, w_.coefficients()));
  }

  double total() {
    collectively(mesh_.comm(), [&] {
      for (const Index cell : cells_by_degree(w_.space())) add_cell(cell);
    });
    return output_.total();
  }

 private:
  void add_cell(Index cell) {
    CellValues& values = output_.values();
    output_.enter(cell);
    values.gather(w_, w_on_cell_);
    const ReferenceCell& reference = values.reference();
    const bool under_w = std::ranges::any_of(w_on_cell_, [](double w) { return w != 0; });
    if (under_w && place(reference.interior(), reference.interior())) output_.add(terms_, multiplier_);

    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
      const Index entity = mesh_.cell_entities(cell)[facet];
      if (selected_[entity] && !supported_[entity] && !mesh_.is_boundary_facet(entity))
        throw InputError(
            fmt::format("a flux or reaction is asked of a facet inside the mesh, on {}; select boundary facets",
                        mesh_.describe_cell(cell)));
      if (!under_w && !selected_[entity]) continue;
      const double chi = selected_[entity] ? 1 : 0;
      if (supported_[entity] && place(reference.interior(), facet)) add_junction(chi);
      if (place(facet, facet)) add_boundary_terms(chi, supported_[entity]);
    }
  }

  /// Takes the terms of one entity to the points of another, and sets the multiplier to the jets of w.
  bool place(int terms_of, int points_on) {
    CellValues& values = output_.values();
    if (!terms_.choose(values, terms_of)) return false;
    values.place(points_on, terms_.rule_degree(values));
    values.sample(w_on_cell_, multiplier_);
    return true;
  }

  void add_junction(double chi) {
    const Sites sites = output_.values().sites();
    double largest = 0;
    for (int q = 0; q < sites.size(); ++q) {
      const double rest = chi - std::exchange(multiplier_(row_, q), 0);
      for (int k = 0; k < 3; ++k) multiplier_(row_ + 1 + k, q) = rest * sites.normals[q][k];
      largest = std::max(largest, std::abs(rest));
    }
    if (largest > 1e-12) output_.add(terms_, multiplier_);
  }

  void add_boundary_terms(double chi, bool supported) {
    for (int q = 0; q < multiplier_.columns(); ++q) multiplier_(row_, q) = supported ? 0 : multiplier_(row_, q) - chi;
    output_.add(terms_, multiplier_);
    if (with_loads_ || chi == 0) return;
    const Dense& loads = terms_.terms(Dense(multiplier_.rows(), multiplier_.columns()));
    for (int q = 0; q < loads.columns(); ++q) output_.add(output_.values().weights()[q] * loads(row_, q));
  }

  Mesh mesh_;
  int row_;  ///< Of the component's value in a jet.
  bool with_loads_;
  std::vector<bool> selected_, supported_;
  Field w_;
  CellTerms terms_;
  OutputSum output_;
  std::vector<double> w_on_cell_;
  Dense multiplier_;
};

Functional flux_functional(const Selection& facets, int component, bool with_loads) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    if (component < 0 || component >= u.components())
      throw InputError(fmt::format("a flux or reaction is asked in component {}, but the solution has only 0 to {}",
                                   component, u.components() - 1));
    return FluxSum(problem, u, slopes, facets, component, with_loads).total();
  });
}

}  // namespace

Functional boundary_flux(const Selection& facets, int component) { return flux_functional(facets, component, true); }

Functional reaction(const Selection& facets, int component) { return flux_functional(facets, component, false); }

}  // namespace lobatto
