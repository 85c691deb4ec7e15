#include <lobatto/estimate/bound/assumptions.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/crossings.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

bool all_zero(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return value == 0; });
}

void check_statement(const Problem& problem, const Mesh& mesh) {
  if (problem.components() != 1)
    refuse_bound("the scalar equation", fmt::format("the problem has {} components", problem.components()));
  if (!problem.is_linear()) refuse_bound("a linear equation", "a term is not declared linear");
  if (has_free_sides(problem, mesh)) refuse_bound("a mesh without periods", "some of its sides are joined");
  if (!problem.loads().empty())
    refuse_bound("loads that are integrals", "the problem has another, such as a point load");
  if (has_concentrated_supports(problem, mesh)) refuse_bound("values on facets", "one is on a point or an edge");
  for (const Problem::Term& term : problem.terms())
    if (term.on_facets && has_interior_facets(mesh, mesh.select(term.on, mesh.dimension() - 1)))
      refuse_bound("fluxes on the boundary", "one is on facets inside the mesh");
  for (const Problem::Prescription& prescription : problem.prescriptions())
    if (prescription.value.formula() && prescription.value.formula()->uses_normal())
      refuse_bound("continuous prescribed values", prescription.value.name() + " depends on the normal");
}

void check_cell(const Space& space, Index cell) {
  const Mesh& mesh = space.mesh();
  const Element element = space.element(cell);
  const auto require = [&](bool holds, const char* assumption, std::string_view finding) {
    if (!holds) refuse_bound(assumption, fmt::format("{} {}", mesh.describe_cell(cell), finding));
  };
  if (element.shape != Shape::triangle && element.shape != Shape::tetrahedron)
    require(false, "triangles or tetrahedra", fmt::format("is a {}", to_string(element.shape)));
  require(mesh.is_affine(cell), "straight cells", "is curved");
  require(space.field_table() == nullptr, "all the modes of the space", "has a lower or discontinuous field");
  require(element.singular == Singular::none, "polynomial elements", "is a singular element");
  require(mesh.side_nodes(cell).empty(), "polynomial elements", "has a side node");
  require(!element.design || std::ranges::none_of(element.design->nodes, &Design::Nodes::product),
          "complete polynomials", "has Okabe's product functions");
}

/// Reads the form of the equation from the values and tangents of its terms.
class Probe {
 public:
  Probe(const Problem& problem, const Space& space)
      : mesh_(space.mesh()), values_(space), terms_(problem, mesh_), placer_(mesh_) {}

  Matrix3 diffusion(Index cell) {
    values_.enter(cell);
    const ReferenceCell& reference = values_.reference();
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
      if (read(facet))
        require(all_zero(terms_.tangent(zero_).entries()), "value and flux conditions", "has a Robin condition");
    require(read(reference.interior()), "positive diffusion", "has no term");

    const Dense& tangent = terms_.tangent(zero_);
    Matrix3 k = identity;
    const int d = reference.dimension;
    for (int i = 0; i < d; ++i)
      for (int j = 0; j < d; ++j) k[i][j] = tangent((i + 1) * jet + j + 1, 0);
    const auto same = [&](double a, double b) { return std::abs(a - b) <= 1e-13 * std::abs(k[0][0] + k[1][1]); };
    for (int q = 0; q < tangent.columns(); ++q) {
      require(tangent(0, q) == 0, "an equation without reaction", "has a reaction");
      for (int i = 1; i <= d; ++i) {
        require(tangent(i, q) == 0 && tangent(i * jet, q) == 0, "an equation without convection", "has a velocity");
        for (int j = 1; j <= d; ++j) {
          require(same(tangent(i * jet + j, q), k[i - 1][j - 1]), "cell-wise constant diffusion",
                  "has one that varies");
          require(same(k[i - 1][j - 1], k[j - 1][i - 1]), "symmetric diffusion", "has one that is not");
        }
      }
    }
    require(k[0][0] > 0 && k[0][0] * k[1][1] > k[0][1] * k[1][0] && determinant(k) > 0, "positive diffusion",
            "has one that is not");
    return k;
  }

 private:
  void require(bool holds, const char* assumption, const char* finding) const {
    if (!holds) refuse_bound(assumption, fmt::format("{} {}", mesh_.describe_cell(values_.cell()), finding));
  }

  /// False if the entity has no terms.
  bool read(int entity) {
    if (!terms_.choose(values_, entity)) return false;
    const Sites sites = placer_.place(values_.cell(), entity, std::max(values_.data_degree(), 4));
    terms_.read(sites);
    zero_.assign(jet, sites.size());
    const Dense& terms = terms_.terms(zero_);
    for (int q = 0; q < sites.size(); ++q)
      require(all_zero(terms.column(q).subspan(1, mesh_.dimension())), "a flux that is diffusion times gradient",
              "has a flux where u is zero");
    return true;
  }

  Mesh mesh_;
  CellValues values_;
  CellTerms terms_;
  RulePlacer placer_;
  Dense zero_;
};

/// Calls visit(cell, facet), with the cell's number for the facet, for each side of each local facet.
template <class Visit>
void for_each_side(const Mesh& mesh, Visit visit) {
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) visit(cell, facet);
  }
}

std::vector<int> prescriptions_by_entity(const Problem& problem, const Mesh& mesh) {
  std::vector<int> last(mesh.entity_count(), -1);
  for (int i = 0; i < std::ssize(problem.prescriptions()); ++i) {
    const std::vector<bool> selected = mesh.select(problem.prescriptions()[i].on, mesh.dimension() - 1);
    for_each_side(mesh, [&](Index cell, int facet) {
      const auto entities = mesh.cell_entities(cell);
      if (selected[entities[facet]])
        for (const int part : reference_cell(mesh.cell_shape(cell)).entities[facet].closure) last[entities[part]] = i;
    });
  }
  mesh.halo().update(std::span(last));
  return last;
}

/// Where two conditions meet with different values, the solution has no finite energy.
void check_continuity(const Problem& problem, const Mesh& mesh, const std::vector<int>& prescription) {
  RulePlacer placer(mesh);
  std::vector<double> values;
  const auto sample = [&](int condition, const Sites& sites) {
    values.resize(sites.size());
    problem.prescriptions()[condition].value.evaluate(sites, values);
    return values;
  };
  double largest = 0, jump = 0;
  Point where;
  collectively(mesh.comm(), [&] {
    for_each_side(mesh, [&](Index cell, int facet) {
      const auto entities = mesh.cell_entities(cell);
      const int own = prescription[entities[facet]];
      if (own < 0) return;
      // A formula that vanishes on the boundary does so only to the round-off of its size inside.
      if (const auto& formula = problem.prescriptions()[own].value.formula())
        if (const double inside = (*formula)(vertex_mean(mesh, entities.back())); std::isfinite(inside))
          largest = std::max(largest, std::abs(inside));
      for (const int part : reference_cell(mesh.cell_shape(cell)).entities[facet].closure) {
        if (part != facet && prescription[entities[part]] == own) continue;
        const Sites sites = placer.place(cell, part, 5);
        const auto a = sample(own, sites), b = sample(prescription[entities[part]], sites);
        for (int q = 0; q < sites.size(); ++q) {
          largest = std::max(largest, std::abs(a[q]));
          if (std::abs(a[q] - b[q]) > jump) where = sites.positions[q];
          jump = std::max(jump, std::abs(a[q] - b[q]));
        }
      }
    });
  });
  largest = max(mesh.comm(), largest);
  collectively(mesh.comm(), [&] {
    if (jump > 1e-10 * largest)
      refuse_bound("continuous prescribed values",
                   fmt::format("they jump by {:.3g} at {}", jump, to_string(where, mesh.dimension())));
  });
}

}  // namespace

void refuse_bound(const std::string& assumption, const std::string& finding) {
  throw InputError(fmt::format("the guaranteed bound needs {}, but {}; do not certify, and rely on the estimate",
                               assumption, finding));
}

Certifiable certifiable(const Problem& problem, const Space& space) {
  const Mesh& mesh = space.mesh();
  check_statement(problem, mesh);
  Probe probe(problem, space);
  Certifiable result;
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) check_cell(space, cell);
  });
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) result.diffusion.push_back(probe.diffusion(cell));
  });
  result.prescription = prescriptions_by_entity(problem, mesh);
  check_continuity(problem, mesh, result.prescription);
  return result;
}

Sites RulePlacer::place(Index cell, int entity, int degree) {
  const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
  const Quadrature& rule = entity_quadrature(reference.shape, entity, degree);
  mesh_.map(cell, rule, mapped_);
  normals_.clear();
  if (entity >= reference.first_facet() && entity < reference.interior()) {
    const Point normal = dot(reference.normal(entity), inverse(jacobian()));
    normals_.assign(rule.size(), normal / norm(normal));
  }
  return {&mesh_, cell, rule.points, mapped_.positions, normals_};
}

Sites RulePlacer::place(Index cell, std::span<const Point> reference) {
  mesh_.map(cell, reference, mapped_);
  return {&mesh_, cell, reference, mapped_.positions, {}};
}

}  // namespace lobatto::detail
