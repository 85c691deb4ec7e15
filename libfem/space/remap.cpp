#include <lobatto/space/remap.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/foreign_samples.hpp>

namespace lobatto {

Field transfer(const Field& field, const Space& space) {
  if (field.mesh() == space.mesh()) return interpolate(space, field);
  Field result(space, field.components());
  detail::with_values_of(field, space.mesh(), [&](const detail::Sampler& sampler) {
    result = detail::interpolate(space, field.components(), sampler);
  });
  return result;
}

}  // namespace lobatto

namespace lobatto::detail {
namespace {

Remapped remap_at(const Field& field, const Space& space, int degree) {
  const Mesh& mesh = space.mesh();
  const int m = field.components();
  Remapped result{lobatto::transfer(field, space), 0, std::vector<double>(mesh.owned_cell_count())};

  std::vector<double> integrals;  // Of 1, |u|^2, the squared misfit, and each component.
  with_values_of(field, mesh, [&](const Sampler& sampler) {
    CellValues values(space);
    std::vector<double> coefficients, given;
    Dense jets;
    integrals.assign(3 + m, 0);
    collectively(mesh.comm(), [&] {
      for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
        values.enter(cell);
        values.place(values.reference().interior(), degree + 3);
        values.gather(result.field, coefficients);
        values.sample(coefficients, jets);
        given.resize(static_cast<std::size_t>(values.point_count()) * m);
        sampler(values.sites(), given);
        result.parts[cell] = 0;
        for (int q = 0; q < values.point_count(); ++q) {
          const double weight = values.weights()[q];
          integrals[0] += weight;
          for (int c = 0; c < m; ++c) {
            const double u = given[q * m + c];
            integrals[1] += weight * u * u;
            integrals[3 + c] += weight * u;
            result.parts[cell] += weight * std::pow(u - jets(4 * c, q), 2);
          }
        }
        integrals[2] += result.parts[cell];
      }
    });
  });
  all_reduce(mesh.comm(), std::span(integrals), MPI_SUM);
  double spread = integrals[1];
  for (int c = 0; c < m; ++c) spread -= integrals[3 + c] * integrals[3 + c] / integrals[0];
  spread = std::max(spread, 1e-8 * integrals[1]);
  for (double& part : result.parts) part = spread > 0 ? part / spread : 0;
  result.misfit = spread > 0 ? std::sqrt(integrals[2] / spread) : 0;
  return result;
}

/// Goes up to `spare` degrees beyond the field's own.
Remapped remap_within(const Field& field, const Mesh& mesh, double tolerance, int spare) {
  int highest = 1;
  double total = 0;
  for (Index cell = 0; cell < field.mesh().owned_cell_count(); ++cell) {
    highest = std::max(highest, field.space().cell_degree(cell));
    total += field.space().cell_degree(cell);
  }
  const int limit = std::clamp(max(mesh.comm(), highest) + spare, mesh.dimension() == 3 ? 6 : 10, highest_degree);
  SpaceOptions options = field.space().options();
  options.family = Family::orthogonal;
  options.polynomials = Polynomials::tensor;  // Trunk polynomials would not hold those of a tensor space.
  options.singular = Singular::none;
  options.singularities.clear();
  options.design = nullptr;
  auto degree = static_cast<int>(std::ceil(sum(mesh.comm(), total) / field.mesh().global_cell_count()));
  for (degree = std::min(degree, limit);; degree = std::min(degree + 2, limit)) {
    Remapped result = remap_at(field, Space(mesh, degree, options), degree);
    if (result.misfit <= tolerance || degree == limit) return result;
  }
}

}  // namespace

Remapped remap(const Field& field, const Mesh& mesh, double tolerance) {
  if (field.components() != 1 || field.mesh().dimension() != mesh.dimension())
    throw InputError(fmt::format("expected a scalar field in {}D, but found one with {} components in {}D",
                                 mesh.dimension(), field.components(), field.mesh().dimension()));
  return remap_within(field, mesh, tolerance, 0);
}

Field follow(const Field& field, const Mesh& mesh, const std::string& name) {
  Remapped result = remap_within(field, mesh, 1e-10, 4);
  if (result.misfit > 1e-7)
    throw InputError(
        fmt::format("{} lives on another mesh, and would change by {:.1e} of its size on this one, which is no "
                    "refinement of that; bring it to a space of your choice by transfer()",
                    name, result.misfit));
  return std::move(result.field);
}

}  // namespace lobatto::detail
