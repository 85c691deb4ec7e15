#include <lobatto/space/projection.hpp>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>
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

void EntityProjection::fit(Index cell, int entity, int facet, int first, int count, const Sampler& sampler) {
  if (values_.cell() != cell) values_.enter(cell);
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

  // Calls visit(function, c, coefficient) for those of one entity of the closure, and each of the components.
  const auto entities = field_.mesh().cell_entities(cell);
  const auto for_each_function = [&](std::size_t part, auto visit) {
    const int e = own.closure[part], start = functions.first[alone ? part : e];
    for (int c = 0; c < count; ++c)
      for (int k = 0; k < field_.layout().modes(entities[e], first + c); ++k)
        visit(start + k, c, field_.coefficients()[field_.layout().unknown(entities[e], first + c, k)]);
  };
  misfit_.resize(points, count);
  for (int c = 0; c < count; ++c)
    for (int q = 0; q < points; ++q) misfit_(q, c) = samples_[q * count + c];
  for (std::size_t part = 0; part + 1 < own.closure.size(); ++part) {
    for_each_function(part, [&](int i, int c, double known) {
      add_row(-functions.sign[i] * known, table->column(functions.column[i]).data(), &misfit_(0, c), points);
    });
  }

  const int last = alone ? static_cast<int>(own.closure.size()) - 1 : entity, start = functions.first[last];
  TableKey key{TableKey::Kind::projection, functions.basis, &rule};
  key.numbers.assign(functions.column.begin() + start, functions.column.begin() + functions.first[last + 1]);
  const auto projector = kept_table(key, [&] { return least_squares_map(*table, rule.weights, key.numbers); });
  for_each_function(own.closure.size() - 1, [&](int i, int c, double& unknown) {
    unknown = functions.sign[i] * dot_product(projector->column(i - start), misfit_.column(c));
  });
}

}  // namespace lobatto::detail
