#include <lobatto/physics/inputs.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto::detail {

Coefficient keyed(const Coefficient& coefficient, const std::string& key, const std::string& condition,
                  std::function<bool(double)> holds) {
  const bool unnamed = coefficient.name() == Coefficient().name();
  return coefficient.named(unnamed ? key : coefficient.name(), condition, std::move(holds));
}

Coefficient positive(const Coefficient& coefficient, const std::string& key) {
  return keyed(coefficient, key, "positive", [](double value) { return value > 0; });
}

Coefficient not_negative(const Coefficient& coefficient, const std::string& key) {
  return keyed(coefficient, key, "zero or positive", [](double value) { return value >= 0; });
}

std::vector<Coefficient> by_axis(const std::vector<Coefficient>& entries, const std::string& key, int dimension) {
  if (!entries.empty() && std::ssize(entries) != dimension)
    throw InputError(
        fmt::format("{} has {} entries; it needs {}, one for each axis of the mesh", key, entries.size(), dimension));
  std::vector<Coefficient> result(dimension);
  std::ranges::transform(entries, result.begin(), [&](const Coefficient& entry) { return keyed(entry, key); });
  return result;
}

bool are_constant(std::span<const Coefficient> coefficients) {
  return std::ranges::all_of(coefficients, [](const Coefficient& c) { return c.constant().has_value(); });
}

bool are_zero(std::span<const Coefficient> coefficients) {
  return std::ranges::all_of(coefficients, [](const Coefficient& c) { return c.constant() == 0.0; });
}

Formula formula_of(const Coefficient& coefficient) {
  if (!coefficient.formula())
    throw InputError(fmt::format("{} must be a number or a formula, for loads to be derived from the exact solution",
                                 coefficient.name()));
  return *coefficient.formula();
}

void require_boundary(const Mesh& mesh, const Selection& facets, const std::string& key) {
  if (has_interior_facets(mesh, mesh.select(facets, mesh.dimension() - 1)))
    throw InputError(
        fmt::format("{} needs the outward normal, but '{}' has facets inside the mesh; state the load without the "
                    "normal, cut the mesh open there, or select only its boundary",
                    key, fmt::join(facets.groups, "', '")));
}

void require_boundary(const Mesh& mesh, const Selection& facets, std::span<const Coefficient> coefficients) {
  for (const Coefficient& coefficient : coefficients)
    if (coefficient.formula() && coefficient.formula()->uses_normal())
      require_boundary(mesh, facets, coefficient.name());
}

void exclude(Selection& cells, const Selection& later) {
  if (!later.except.empty())
    throw InputError(fmt::format("a region leaves out '{}'; instead, follow it by a region on those cells",
                                 fmt::join(later.except, "', '")));
  cells.except.insert(cells.except.end(), later.groups.begin(), later.groups.end());
}

}  // namespace lobatto::detail
