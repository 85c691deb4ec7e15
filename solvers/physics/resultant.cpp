// Let b be the source of the boundary terms, so that lambda = flux . n + b vanishes except on the supports D, and let
// chi be 1 on the selected facets, or the lever of a moment. The residual R(u; w) is the integral of lambda w over D,
// so for any w
//
//   integral of chi flux . n  =  R(u; w)  +  integral over D of (chi - w) lambda  -  integral of chi b.
//
// We take w = chi on D, except where the selection meets other supports. Only there is the gradient of u used directly.
// For a section through the mesh the same holds in the layer of cells behind it, with the layer's boundary added to D.

#include <lobatto/physics/resultant.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/physics/output_sum.hpp>
#include <lobatto/physics/periodic_supports.hpp>
#include <lobatto/physics/section.hpp>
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

/// The affine function by which a force is multiplied.
struct Lever {
  double offset = 1;
  Point slope;

  double operator()(const Point& x) const { return offset + dot(slope, x); }
};

/// The entities on which a component is prescribed.
std::vector<bool> prescribed(const Problem& problem, const Mesh& mesh, int component) {
  std::vector<bool> result(mesh.entity_count());
  for (const Problem::Prescription& prescription : problem.prescriptions()) {
    if (prescription.component != component) continue;
    const std::vector<bool> selected = select_below(mesh, prescription.on);
    for (std::size_t e = 0; e < result.size(); ++e) result[e] = result[e] || selected[e];
  }
  return result;
}

/// Those, and the facets of owned cells on planes of symmetry that can carry a reaction in the component.
std::vector<bool> supports(const Problem& problem, const Space& space, int component, std::vector<bool> result) {
  const Mesh& mesh = space.mesh();
  const auto mark = [&](Index cell, int facet) { result[mesh.cell_entities(cell)[facet]] = true; };
  CellValues values(space);
  for (const Selection& plane : problem.symmetries())
    for_each_facet(mesh, mesh.select(plane, mesh.dimension() - 1), [&](Index cell, int facet) {
      values.enter(cell);
      values.place(facet, 1);
      if (std::abs(values.sites().normals[0][component]) > 1e-12) mark(cell, facet);
    });
  return result;
}

/// On each entity, the selected share of the supported facets round it. The shares of disjoint selections add up. An
/// edge or vertex that is held by itself counts whole if the selection reaches it.
std::vector<double> support_shares(const Mesh& mesh, const std::vector<bool>& held, const std::vector<bool>& supported,
                                   const std::vector<bool>& selected) {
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

  const std::vector<bool> any_held = closure_of(mesh, held), reached = closure_of(mesh, selected);
  const std::vector<bool> held_by_facets = closure_of(mesh, held, mesh.dimension() - 1);
  std::vector<double> shares(mesh.entity_count());
  for (Index e = 0; e < mesh.entity_count(); ++e)
    shares[e] = any_held[e] && !held_by_facets[e] ? (reached[e] ? 1 : 0) : 1.0 * chosen[e] / std::max(all[e], 1);
  return shares;
}

std::vector<double> whole_shares(const Mesh& mesh, const std::vector<bool>& selected) {
  const std::vector<bool> reached = closure_of(mesh, selected);
  return {reached.begin(), reached.end()};
}

/// The field with one component that has a share of the lever's modes on each entity.
Field test_function(const Field& u, int component, const Lever& lever, const std::vector<double>& shares) {
  const Space& space = u.space();
  const Mesh& mesh = space.mesh();
  Field whole(space), w(space, u.components());
  const Layout scalar = whole.layout(), layout = w.layout();
  if (is_hierarchical(space.options().family) && lever.slope == Point{})
    std::fill_n(whole.coefficients().begin(), scalar.first(mesh.first_entity(1)), lever.offset);
  else
    whole = interpolate(space, std::vector<Coefficient>{Coefficient(lever)});
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (int k = 0; k < layout.modes(entity, component); ++k)
      w.coefficients()[layout.unknown(entity, component, k)] =
          shares[entity] * whole.coefficients()[scalar.unknown(entity, 0, k)];
  return w;
}

class FluxSum {
 public:
  FluxSum(const Problem& problem, const Field& u, std::vector<double>* slopes, const Forces& forces, int component,
          const Lever& lever)
      : mesh_(u.mesh()),
        row_(jet * component),
        lever_(lever),
        with_loads_(forces.with_loads),
        selected_(select_below(mesh_, forces.on)),
        w_(u.space()),
        terms_(problem, mesh_),
        output_(u, slopes) {
    const std::vector<bool> held = prescribed(problem, mesh_, component);
    supported_ = supports(problem, u.space(), component, held);
    const bool cuts = is_cut(forces);
    const auto weights = [&] {
      std::vector<double> shares = support_shares(mesh_, held, supported_, selected_);
      for (Index vertex = 0; vertex < mesh_.first_entity(1); ++vertex) shares[vertex] *= lever(mesh_.position(vertex));
      return shares;
    };
    mark_periodic_supports(problem, mesh_, component, cuts ? std::vector(selected_.size(), true) : selected_, weights,
                           supported_);
    if (cuts) {
      section_.emplace(mesh_, selected_, forces.normal);
      w_ = test_function(u, component, lever, whole_shares(mesh_, selected_));
      return;
    }
    w_ = test_function(u, component, lever, support_shares(mesh_, held, supported_, selected_));
    std::vector<double> point_loads(u.coefficients().size());
    subtract_loads(problem, u.space(), point_loads);
    output_.add(dot_product(point_loads, w_.coefficients()));
    if (with_loads_ && highest_dimension(mesh_, selected_) < mesh_.dimension() - 1)
      output_.add(
          -dot_product(point_loads, test_function(u, component, lever, whole_shares(mesh_, selected_)).coefficients()));
  }

  double total() {
    collectively(mesh_.comm(), [&] {
      for (const Index cell : cells_by_degree(w_.space()))
        if (!section_ || section_->has_behind(cell)) add_cell(cell);
    });
    return output_.total();
  }

 private:
  /// Held facets inside the mesh are a support, of which both sides count, unless a normal is given.
  bool is_cut(const Forces& forces) const {
    bool cut = false;
    for_each_facet(mesh_, selected_, [&](Index cell, int facet) {
      const Index entity = mesh_.cell_entities(cell)[facet];
      cut = cut || (!mesh_.is_boundary_facet(entity) && (!supported_[entity] || !forces.normal.empty()));
    });
    return with_loads_ && any(mesh_.comm(), cut);
  }

  void add_cell(Index cell) {
    CellValues& values = output_.values();
    output_.enter(cell);
    values.gather(w_, w_on_cell_);
    const ReferenceCell& reference = values.reference();
    const bool under_w = std::ranges::any_of(w_on_cell_, [](double w) { return w != 0; });
    if (under_w && place(reference.interior(), reference.interior())) output_.add(terms_, multiplier_);

    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
      const Index entity = mesh_.cell_entities(cell)[facet];
      if (!under_w && !selected_[entity]) continue;
      const bool counts = section_ ? section_->leaves(cell, facet) : selected_[entity];
      const bool supported = supported_[entity] || (section_ && section_->bounds(entity));
      if (supported && place(reference.interior(), facet)) add_junction(counts);
      if (place(facet, facet)) add_boundary_terms(counts, supported);
    }
  }

  double chi(bool counts, int q) { return counts ? lever_(output_.values().sites().positions[q]) : 0; }

  /// Takes the terms of one entity to the points of another, and sets the multiplier to the jets of w.
  bool place(int terms_of, int points_on) {
    CellValues& values = output_.values();
    if (!terms_.choose(values, terms_of)) return false;
    values.place(points_on, terms_.rule_degree(values));
    values.sample(w_on_cell_, multiplier_);
    return true;
  }

  void add_junction(bool counts) {
    const Sites sites = output_.values().sites();
    double largest = 0;
    for (int q = 0; q < sites.size(); ++q) {
      const double rest = chi(counts, q) - std::exchange(multiplier_(row_, q), 0);
      for (int k = 0; k < 3; ++k) multiplier_(row_ + 1 + k, q) = rest * sites.normals[q][k];
      largest = std::max(largest, std::abs(rest));
    }
    if (largest > 1e-12 * (std::abs(lever_.offset) + norm(lever_.slope) * mesh_.diameter()))
      output_.add(terms_, multiplier_);
  }

  void add_boundary_terms(bool counts, bool supported) {
    for (int q = 0; q < multiplier_.columns(); ++q)
      multiplier_(row_, q) = supported ? 0 : multiplier_(row_, q) - chi(counts, q);
    output_.add(terms_, multiplier_);
    if (with_loads_ || !counts) return;
    const Dense& loads = terms_.terms(Dense(multiplier_.rows(), multiplier_.columns()));
    for (int q = 0; q < loads.columns(); ++q)
      output_.add(output_.values().weights()[q] * chi(true, q) * loads(row_, q));
  }

  Mesh mesh_;
  int row_;  ///< Of the component's value in a jet.
  Lever lever_;
  bool with_loads_;
  std::vector<bool> selected_, supported_;
  std::optional<Section> section_;
  Field w_;
  CellTerms terms_;
  OutputSum output_;
  std::vector<double> w_on_cell_;
  Dense multiplier_;
};

double weighted_force(const Problem& problem, const Field& u, std::vector<double>* slopes, const Forces& forces,
                      int component, const Lever& lever) {
  if (component < 0 || component >= u.components())
    throw InputError(fmt::format("a flux or reaction is asked in component {}, but the solution has only 0 to {}",
                                 component, u.components() - 1));
  if (!u.layout().is_continuous(component))
    throw InputError(fmt::format("a flux or reaction is asked in component {}, which is discontinuous", component));
  return FluxSum(problem, u, slopes, forces, component, lever).total();
}

}  // namespace

Functional detail::total_force(const Forces& forces, int component) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    return weighted_force(problem, u, slopes, forces, component, {});
  });
}

Functional detail::total_moment(const Forces& forces, const Point& about, int axis) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    const int i = (axis + 1) % 3, j = (axis + 2) % 3;
    const double first = weighted_force(problem, u, slopes, forces, j, {-about[i], identity[i]});
    return first + weighted_force(problem, u, slopes, forces, i, {about[j], -identity[j]});
  });
}

Functional boundary_flux(const Selection& facets, int component) { return total_force({facets, true}, component); }

Functional reaction(const Selection& facets, int component) { return total_force({facets, false}, component); }

}  // namespace lobatto
