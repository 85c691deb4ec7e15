#include <lobatto/assembly/problem.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/space/remap.hpp>

namespace lobatto {

Problem::Problem(int components) : components_(components) {
  if (components < 1) throw InputError(fmt::format("a problem has {} components; it needs at least 1", components));
  for (int c = 0; c < components; ++c) {
    Motion& constant = motions_.emplace_back();
    constant.name =
        components == 1 ? "a constant added to the solution" : fmt::format("a constant added to component {}", c);
    constant.offset.resize(components);
    constant.slope.resize(components);
    constant.offset[c] = 1;
  }
}

void Problem::add(int components, Term term) {
  if (components != components_)
    throw InputError(
        fmt::format("a term has {0} components and its problem {1}; add it by domain<{1}>() or boundary<{1}>()",
                    components, components_));
  terms_.push_back(std::move(term));
}

void Problem::prescribe(const Selection& facets, const Coefficient& value, std::optional<int> component) {
  if (component && (*component < 0 || *component >= components_))
    throw InputError(
        fmt::format("component {} is prescribed, but the problem has only 0 to {}", *component, components_ - 1));
  for (int c = 0; c < components_; ++c)
    if (component.value_or(c) == c) prescriptions_.push_back({facets, value, c});
}

void Problem::prescribe_symmetry(const Selection& facets) { symmetries_.push_back(facets); }

void Problem::prescribe_jump(const Selection& facets, double jump, int component) {
  if (component < 0 || component >= components_)
    throw InputError(
        fmt::format("component {} has a jump, but the problem has only 0 to {}", component, components_ - 1));
  if (!std::isfinite(jump)) throw InputError(fmt::format("a jump is {}; it must be a finite number", jump));
  jumps_.push_back({facets, jump, component});
}

void Problem::prescribe_zero_mean(int component) {
  if (component < 0 || component >= components_)
    throw InputError(fmt::format("the mean of component {} is prescribed, but the problem has only 0 to {}", component,
                                 components_ - 1));
  if (std::ranges::count(zero_means_, component) == 0) zero_means_.push_back(component);
}

bool Problem::is_linear() const {
  return std::ranges::all_of(terms_,
                             [](const Term& term) { return term.options.linear || term.options.constant_tangent; });
}

Problem Problem::mapped(const std::function<Coefficient(const Coefficient&)>& map) const {
  Problem result = *this;
  for (Term& term : result.terms_)
    for (Coefficient& coefficient : term.options.coefficients) coefficient = map(coefficient);
  for (Prescription& prescription : result.prescriptions_) prescription.value = map(prescription.value);
  return result;
}

Problem Problem::on(const Mesh& mesh) const {
  Problem result = mapped([&](const Coefficient& coefficient) { return coefficient.on(mesh); });
  for (Field& field : result.carried_)
    if (field.mesh() != mesh) field = detail::follow(field, mesh, "a carried field");
  return result;
}

Problem Problem::moved(const std::function<Field(const Field&)>& move) const {
  Problem result = mapped([&](const Coefficient& coefficient) { return coefficient.moved(move); });
  for (Field& field : result.carried_) field = move(field);
  return result;
}

}  // namespace lobatto
