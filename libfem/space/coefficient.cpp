#include <lobatto/space/coefficient.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/remap.hpp>

namespace lobatto {
namespace {

InputError open_time(const std::string& name) {
  return InputError(fmt::format("{} depends on the time, which only evolve() sets; fix it by at()", name));
}

}  // namespace

Coefficient::Coefficient(const Formula& formula)
    : formula_(formula), slopes_(formula.constant() ? nullptr : std::make_shared<std::vector<Formula>>()) {}

Coefficient::Coefficient(const Field& field, int component) {
  if (component < 0 || component >= field.components())
    throw InputError(
        fmt::format("a coefficient asks for component {} of a field that has {}", component, field.components()));
  if (!field.layout().is_continuous(component)) {
    field_ = std::make_shared<Field>(field);
    component_ = component;
    return;
  }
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

Coefficient Coefficient::at(double time) const {
  if (formula_) return with(formula_->at(time));
  Coefficient result = *this;
  if (transient_) result.function_ = [function = transient_, time](const Point& x) { return function(x, time); };
  result.transient_ = nullptr;
  return result;
}

Coefficient Coefficient::with(const Formula& formula) const {
  return Coefficient(formula).named(name_, condition_, holds_);
}

Coefficient Coefficient::on(const Mesh& mesh) const {
  if (!field_ || field_->mesh() == mesh) return *this;
  if (!carried_ || carried_->mesh() != mesh) carried_ = std::make_shared<Field>(detail::follow(*field_, mesh, name_));
  Coefficient result = *this;
  result.field_ = std::move(result.carried_);
  return result;
}

Coefficient Coefficient::moved(const std::function<Field(const Field&)>& move) const {
  Coefficient result = *this;
  if (field_) result.field_ = std::make_shared<Field>(move(*field_));
  result.carried_.reset();
  return result;
}

void Coefficient::sample_field(const Sites& sites, std::span<double> values, std::span<Point> gradients) const {
  if (field_->mesh() != *sites.mesh)
    throw InputError(fmt::format("{} is a field on another mesh; bring it to this one by transfer()", name_));
  if (const Index entity = sites.mesh->entity_of(sites.cell);
      !field_->layout().is_continuous(component_) && field_->modes(entity, component_) == 1) {
    std::ranges::fill(values, field_->coefficients()[field_->index(entity, component_)]);
    std::ranges::fill(gradients, Point{});
    return;
  }
  thread_local FieldSamples samples;
  field_->sample(sites.cell, sites.reference, samples);
  const std::size_t m = field_->components();
  for (std::size_t q = 0; q < values.size(); ++q) values[q] = samples.values[q * m + component_];
  for (std::size_t q = 0; q < gradients.size(); ++q) gradients[q] = samples.gradients[q * m + component_];
}

void Coefficient::gradients(const Sites& sites, std::span<Point> gradients) const {
  std::ranges::fill(gradients, Point{});
  if (field_) return sample_field(sites, {}, gradients);
  if (constant()) return;
  if (transient_) throw open_time(name_);
  const detail::Pointwise pointwise;
  const double step = 1e-4 * detail::cell_size(*sites.mesh, sites.cell);
  std::vector<double> slopes(gradients.size());
  for (int axis = 0; axis < sites.mesh->dimension(); ++axis) {
    if (formula_) {
      if (std::ssize(*slopes_) == axis) slopes_->push_back(formula_->derivative(axis));
      (*slopes_)[axis].evaluate(sites.positions, sites.normals, slopes);
    } else {
      std::ranges::transform(sites.positions, slopes.begin(), [&](const Point& x) {
        const auto across = [&](double h) {
          return function_(x + h * identity[axis]) - function_(x - h * identity[axis]);
        };
        return (8 * across(step) - across(2 * step)) / (12 * step);
      });
    }
    for (std::size_t q = 0; q < slopes.size(); ++q) {
      gradients[q][axis] = slopes[q];
      if (!std::isfinite(slopes[q]))
        throw InputError(fmt::format("the gradient of {} is not finite at {}", name_,
                                     to_string(sites.positions[q], sites.mesh->dimension())));
    }
  }
}

double detail::cell_size(const Mesh& mesh, Index cell) {
  double size = 0;
  for (const Index a : mesh.entity_vertices(mesh.entity_of(cell)))
    for (const Index b : mesh.entity_vertices(mesh.entity_of(cell)))
      size = std::max(size, norm(mesh.position(a) - mesh.position(b)));
  return size;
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
  } else if (transient_) {
    throw open_time(name_);
  } else if (function_) {
    const detail::Pointwise pointwise;
    std::ranges::transform(sites.positions, values.begin(), function_);
  } else {
    sample_field(sites, values, {});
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
