#include <lobatto/space/projection.hpp>

namespace lobatto::detail {

void EntityProjection::fit(Index cell, int entity, int facet, int first, int count, const Sampler& sampler) {
  if (values_.cell() != cell) values_.enter(cell);
  const ElementBasis& functions = values_.functions();
  const int begin = functions.first[entity], size = functions.first[entity + 1] - begin;
  if (size == 0) return;

  // The rule depends on the entity alone, so that the result does not depend on the cell that is used.
  const Space& space = field_.space();
  const int degree = space.degrees()[space.mesh().cell_entities(cell)[entity]];
  const bool inside = entity == values_.reference().interior();
  values_.place(entity, inside ? functions.basis->product_degree(false) : 2 * degree + 9, facet);
  const int points = values_.point_count(), m = field_.components();
  samples_.resize(static_cast<std::size_t>(points) * count);
  sampler(values_.sites(), samples_);

  const auto coefficient = [&](int i, int c) -> double& {
    return field_.coefficients()[values_.modes()[i] * m + first + c];
  };
  const auto shape = [&](int q, int i) { return functions.sign[i] * values_.table()(q, functions.column[i]); };
  misfit_.resize(points, count);
  for (int c = 0; c < count; ++c) {
    for (int q = 0; q < points; ++q) misfit_(q, c) = samples_[q * count + c];
    for (const int part : values_.reference().entities[entity].closure)
      for (int i = functions.first[part]; part != entity && i < functions.first[part + 1]; ++i)
        for (int q = 0; q < points; ++q) misfit_(q, c) -= coefficient(i, c) * shape(q, i);
  }

  functions_.resize(points, size);
  for (int q = 0; q < points; ++q) {
    const double weight = std::sqrt(values_.weights()[q]);
    for (int c = 0; c < count; ++c) misfit_(q, c) *= weight;
    for (int i = 0; i < size; ++i) functions_(q, i) = weight * shape(q, begin + i);
  }
  least_squares(functions_, misfit_);
  for (int c = 0; c < count; ++c)
    for (int i = 0; i < size; ++i) coefficient(begin + i, c) = misfit_(i, c);
}

}  // namespace lobatto::detail
