#include <lobatto/space/interpolate.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/projection.hpp>

namespace lobatto {
namespace {

/// Whether a mode is the same function in both spaces.
bool are_nested(const SpaceOptions& a, const SpaceOptions& b) {
  const auto same = [](const Singularity& s, const Singularity& t) { return s.at == t.at && s.exponent == t.exponent; };
  return is_hierarchical(a.family) && a.family == b.family && a.design == b.design && a.polynomials == b.polynomials &&
         a.singular == b.singular &&
         (a.singular == Singular::none || std::ranges::equal(a.singularities, b.singularities, same));
}

}  // namespace

void detail::complete(Field& field, std::vector<bool> done, const Sampler& sampler) {
  const Space& space = field.space();
  const Mesh& mesh = space.mesh();
  const int components = field.components();
  EntityProjection projection(field);

  const std::vector<Index> cells = cells_by_degree(space);
  for (int dimension = 0; dimension <= mesh.dimension(); ++dimension) {
    collectively(mesh.comm(), [&] {
      for (const Index cell : cells) {
        const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
        for (int e = reference.first[dimension]; e < reference.first[dimension + 1]; ++e) {
          const Index entity = mesh.cell_entities(cell)[e];
          if (mesh.owns(entity) && !done[entity]) projection.fit(cell, e, -1, 0, components, sampler);
          done[entity] = true;
        }
      }
    });
    field.update_ghosts();
  }
}

void detail::copy_modes(const Field& from, Index entity, Field& to, Index its_entity) {
  const Layout &source = from.layout(), &target = to.layout();
  if (source.count(entity) == 0) return;
  const std::span<const int> places = places_in(from.space(), entity, to.space(), its_entity);
  for (int c = 0; c < from.components(); ++c) {
    const bool is_continuous = source.is_continuous(c);
    for (int k = 0, count = source.modes(entity, c), room = target.modes(its_entity, c); k < count; ++k)
      if (const int place = is_continuous ? places[k] : k; place >= 0 && place < room)
        to.coefficients()[target.unknown(its_entity, c, place)] = from.coefficients()[source.unknown(entity, c, k)];
  }
}

Field detail::interpolate(const Space& space, int components, const Sampler& sampler) {
  Field field(space, components);
  complete(field, std::vector<bool>(space.mesh().entity_count()), sampler);
  return field;
}

Field interpolate(const Space& space, const std::vector<Coefficient>& components) {
  std::vector<double> column;
  std::vector<Coefficient> here = components;
  for (Coefficient& component : here) component = component.on(space.mesh());
  const auto m = static_cast<int>(components.size());
  return detail::interpolate(space, m, [&](const Sites& sites, std::span<double> values) {
    column.resize(sites.size());
    for (int c = 0; c < m; ++c) {
      here[c].evaluate(sites, column);
      for (int q = 0; q < sites.size(); ++q) values[q * m + c] = column[q];
    }
  });
}

Field interpolate(const Space& space, const Field& field) {
  const Space& from = field.space();
  if (from == space) return field;
  if (from.mesh() != space.mesh())
    throw InputError("interpolate() needs a space on the field's own mesh; transfer() takes any");
  const int m = field.components();
  Field result(space, m);
  bool is_nested = are_nested(from.options(), space.options());
  for (int c = 0; c < m; ++c) is_nested &= field.layout().is_continuous(c) == result.layout().is_continuous(c);
  if (!is_nested) {
    FieldSamples samples;
    return detail::interpolate(space, m, [&](const Sites& sites, std::span<double> values) {
      field.sample(sites.cell, sites.reference, samples);
      std::ranges::copy(samples.values, values.begin());
    });
  }

  for (Index entity = 0, end = space.mesh().entity_count(); entity < end; ++entity)
    detail::copy_modes(field, entity, result, entity);
  return result;
}

}  // namespace lobatto
