#include <lobatto/space/projection.hpp>

#include <algorithm>
#include <numeric>
#include <utility>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/space/cell_polynomials.hpp>
#include <lobatto/space/field_table.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {
namespace {

/// Column i takes values at the points to the coefficient of function columns[i] in the best fit.
Dense least_squares_map(const Dense& table, std::span<const double> weights, std::span<const int> columns) {
  Dense map(static_cast<int>(weights.size()), static_cast<int>(columns.size()));
  for (int i = 0; i < map.columns(); ++i)
    for (int q = 0; q < map.rows(); ++q) map(q, i) = std::sqrt(weights[q]) * table(q, columns[i]);
  dual_columns(map);
  for (int i = 0; i < map.columns(); ++i)
    for (int q = 0; q < map.rows(); ++q) map(q, i) *= std::sqrt(weights[q]);
  return map;
}

/// Whether the traces of an element on each of its entities are the functions of trace_element().
bool has_own_element(const Element& element) {
  return is_hierarchical(element.family) && element.singular == Singular::none && element.side_nodes.empty();
}

Element trace_element(const Element& element, const ReferenceEntity& entity) {
  Element trace{entity.shape, element.family, element.polynomials};
  for (std::size_t v = 0; v < entity.vertices.size(); ++v) trace.order[v] = element.order[entity.vertices[v]];
  for (std::size_t e = 0; e < entity.closure.size(); ++e) {
    trace.degrees[e] = element.degrees[entity.closure[e]];
    trace.sets[e] = element.sets[entity.closure[e]];
  }
  return trace;
}

}  // namespace

void EntityProjection::fit_discontinuous(int first, int count, const Sampler& sampler) {
  const Layout& layout = field_.layout();
  const Index entity = field_.mesh().entity_of(values_.cell());
  const ReferenceCell& reference = values_.reference();
  bool is_sampled = false;
  for (int c = 0; c < count; ++c) {
    if (layout.is_continuous(first + c)) continue;
    if (!std::exchange(is_sampled, true)) {
      values_.place(reference.interior(), values_.functions().basis->product_degree(false) + 2);
      samples_.resize(static_cast<std::size_t>(values_.point_count()) * count);
      sampler(values_.sites(), samples_);
    }
    const Quadrature& rule = values_.rule();
    const int degree = degree_in_cell(field_.space(), layout.fields()[layout.field_of(first + c)], values_.cell());
    const auto modes =
        kept_table({TableKey::Kind::cell_polynomials, nullptr, &rule, {static_cast<int>(reference.shape), degree}},
                   [&] { return cell_polynomials(reference.shape, degree, rule); });
    // Taken from its first value, a constant comes out to the last digit.
    std::vector<double> rest(rule.size());
    for (int q = 0; q < rule.size(); ++q) rest[q] = samples_[q * count + c] - samples_[c];
    for (int k = 1; k < modes->columns(); ++k) {
      double product = 0;
      for (int q = 0; q < rule.size(); ++q) product += rule.weights[q] * (*modes)(q, k) * rest[q] / reference.measure;
      field_.coefficients()[layout.unknown(entity, first + c, k)] = product;
      add_row(-product, modes->column(k).data(), rest.data(), rule.size());
    }
    const auto weights = values_.weights();
    field_.coefficients()[layout.unknown(entity, first + c)] =
        samples_[c] + dot_product(weights, rest) / std::reduce(weights.begin(), weights.end());
  }
}

void EntityProjection::fit(Index cell, int entity, int facet, int first, int count, const Sampler& sampler) {
  if (values_.cell() != cell) values_.enter(cell);
  if (entity == values_.reference().interior()) fit_discontinuous(first, count, sampler);
  if (values_.functions().first[entity] == values_.functions().first[entity + 1]) return;

  // The rule depends on the entity alone, so that the result does not depend on the cell that is used.
  const ReferenceEntity& own = values_.reference().entities[entity];
  const bool inside = entity == values_.reference().interior();
  const int degree =
      inside ? values_.functions().basis->product_degree(false) : 2 * values_.element().degrees[entity] + 9;
  values_.place(entity, degree, facet);
  const int points = values_.point_count();
  samples_.resize(static_cast<std::size_t>(points) * count);
  sampler(values_.sites(), samples_);

  // The tables of an edge or face alone are far smaller than the cell's, and all cells share them.
  const bool alone = !inside && has_own_element(values_.element());
  if (alone) select_basis(trace_element(values_.element(), own), trace_);
  const ElementBasis& functions = alone ? trace_ : values_.functions();
  const Quadrature& rule = alone ? quadrature(own.shape, degree) : values_.rule();
  const std::shared_ptr<const Dense> table = basis_table(*functions.basis, rule);

  const auto entities = field_.mesh().cell_entities(cell);
  const Layout& layout = field_.layout();
  const auto first_function = [&](std::size_t part) { return functions.first[alone ? part : own.closure[part]]; };
  const int start = first_function(own.closure.size() - 1);
  std::shared_ptr<const Dense> projector;
  misfit_.resize(points, 1);
  for (int c = first; c < first + count; ++c) {
    const int modes = layout.modes(entities[entity], c);
    if (modes == 0 || !layout.is_continuous(c)) continue;
    for (int q = 0; q < points; ++q) misfit_(q, 0) = samples_[q * count + c - first];
    for (std::size_t part = 0; part + 1 < own.closure.size(); ++part) {
      const Index bound = entities[own.closure[part]];
      for (int k = 0, i = first_function(part); k < layout.modes(bound, c); ++k, ++i)
        add_row(-functions.sign[i] * field_.coefficients()[layout.unknown(bound, c, k)],
                table->column(functions.column[i]).data(), &misfit_(0, 0), points);
    }
    if (!projector || projector->columns() != modes) {
      TableKey key{TableKey::Kind::projection, functions.basis, &rule};
      key.numbers.assign(functions.column.begin() + start, functions.column.begin() + start + modes);
      projector = kept_table(key, [&] { return least_squares_map(*table, rule.weights, key.numbers); });
    }
    for (int k = 0; k < modes; ++k)
      field_.coefficients()[layout.unknown(entities[entity], c, k)] =
          functions.sign[start + k] * dot_product(projector->column(k), misfit_.column(0));
  }
}

}  // namespace lobatto::detail
