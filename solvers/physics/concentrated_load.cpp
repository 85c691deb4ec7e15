#include <lobatto/physics/concentrated_load.hpp>

#include <fmt/format.h>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/layout.hpp>

namespace lobatto::detail {
namespace {

/// Enough for the length of a curved edge to be the same in every space.
constexpr int least_degree = 21;

/// Calls visit(values, lengths) with a rule placed on each selected entity that this rank owns. The rule's weights
/// times the lengths integrate in space.
template <class Visit>
void for_each_entity(const Space& space, const Selection& on, int dimension, Visit visit) {
  const Mesh& mesh = space.mesh();
  std::vector<bool> pending = mesh.select(on, dimension);
  CellValues values(space);
  MappedPoints mapped;
  std::vector<double> lengths;
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      for (int e = reference.first[dimension]; e < reference.first[dimension + 1]; ++e) {
        const Index entity = mesh.cell_entities(cell)[e];
        if (!pending[entity] || !mesh.owns(entity)) continue;
        pending[entity] = false;
        values.enter(cell);
        values.place(e, std::max(least_degree, 2 * space.cell_degree(cell) + 1));
        mesh.map(cell, values.rule(), mapped);
        lengths.clear();
        for (const Matrix3& jacobian : mapped.jacobians)
          lengths.push_back(dimension == 0 ? 1 : norm(jacobian * reference.tangent(e, 0)));
        visit(values, lengths);
      }
    }
  });
}

}  // namespace

void ConcentratedLoad::operator()(const Space& space, std::span<double> load) const {
  const auto m = static_cast<int>(density.size());
  const Layout layout(space, m);
  std::vector<double> sampled, tested;
  Dense terms;
  for_each_entity(space, on, dimension, [&](CellValues& values, const std::vector<double>& lengths) {
    sampled.resize(values.point_count());
    terms.assign(jet * m, values.point_count());
    for (int c = 0; c < m; ++c) {
      density[c].evaluate(values.sites(), sampled);
      for (int q = 0; q < terms.columns(); ++q) terms(jet * c, q) = lengths[q] * sampled[q];
    }
    tested.assign(values.modes().size() * m, 0);
    values.test(terms, tested);
    layout.add(values.cell(), tested, load);
  });
}

int loaded_dimension(const Mesh& mesh, const Selection& on, const std::string& key) {
  const auto kind = [&](int d) { return d == mesh.dimension() - 1 ? "facets" : d == 1 ? "edges" : "points"; };
  std::optional<int> dimension;
  for (const std::string& name : on.groups) {
    const int d = highest_dimension(mesh, select_below(mesh, name));
    if (dimension.value_or(d) != d)
      throw InputError(fmt::format("{} is on '{}', which holds {}, and on '{}', which holds {}; give each its own", key,
                                   on.groups[0], kind(*dimension), name, kind(d)));
    dimension = d;
  }
  return dimension.value_or(mesh.dimension() - 1);
}

double concentrated_measure(const Mesh& mesh, const Selection& on, int dimension) {
  double measure = 0;
  for_each_entity(Space(mesh, 1), on, dimension, [&](CellValues& values, const std::vector<double>& lengths) {
    for (int q = 0; q < values.point_count(); ++q) measure += lengths[q] * values.weights()[q];
  });
  return sum(mesh.comm(), measure);
}

}  // namespace lobatto::detail
