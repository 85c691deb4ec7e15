#include <lobatto/space/coefficient.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/pointwise.hpp>

namespace lobatto {

Coefficient::Coefficient(const Formula& formula) : formula_(formula) {}

Coefficient::Coefficient(const Field& field, int component) {
  if (component < 0 || component >= field.components())
    throw InputError(
        fmt::format("a coefficient asks for component {} of a field that has {}", component, field.components()));
  const auto one = std::make_shared<Field>(field.space());
  const detail::Layout &from = field.layout(), &to = one->layout();
  for (Index entity = 0, end = field.mesh().entity_count(); entity < end; ++entity)
    for (int k = 0; k < from.modes(entity, component); ++k)
      one->coefficients()[to.unknown(entity, 0, k)] = field.coefficients()[from.unknown(entity, component, k)];
  field_ = one;
}

Coefficient Coefficient::named(std::string name, std::string condition, std::function<bool(double)> holds) const {
  Coefficient result = *this;
  result.name_ = std::move(name);
  result.condition_ = std::move(condition);
  result.holds_ = std::move(holds);
  return result;
}

Coefficient Coefficient::moved(const std::function<Field(const Field&)>& move) const {
  Coefficient result = *this;
  if (field_) result.field_ = std::make_shared<Field>(move(*field_));
  return result;
}

void Coefficient::evaluate(const Sites& sites, std::span<double> values) const {
  std::size_t distinct = values.size();
  if (const auto value = constant()) {
    std::ranges::fill(values, *value);
    distinct = std::min<std::size_t>(distinct, 1);
  } else if (formula_) {
    if (formula_->uses_normal() && sites.normals.empty())
      throw InputError(fmt::format("{} uses the normal nx, ny, nz, which exists only on a boundary", name_));
    formula_->evaluate(sites.positions, sites.normals, values);
  } else if (function_) {
    const detail::Pointwise pointwise;
    std::ranges::transform(sites.positions, values.begin(), function_);
  } else {
    if (field_->mesh() != *sites.mesh)
      throw InputError(fmt::format("{} is a field on another mesh; pose the problem on that field's mesh()", name_));
    thread_local FieldSamples samples;
    field_->sample(sites.cell, sites.reference, samples);
    std::copy_n(samples.values.begin(), values.size(), values.begin());
  }

  for (std::size_t q = 0; q < distinct; ++q) {
    const bool finite = std::isfinite(values[q]);
    if (finite && (!holds_ || holds_(values[q]))) continue;
    throw InputError(fmt::format(
        "{} is {} at {}; it must be {}", name_, std::isnan(values[q]) ? "not a number" : fmt::format("{:g}", values[q]),
        to_string(sites.positions[q], sites.mesh->dimension()), finite ? condition_ : "finite"));
  }
}

}  // namespace lobatto
