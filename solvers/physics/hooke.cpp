#include <lobatto/physics/hooke.hpp>

#include <fmt/format.h>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/inputs.hpp>

namespace lobatto::detail {

void require_admissible(Matrix<double, 6, 6> stiffness, const Point& x) {
  for (int i = 0; i < 6; ++i)
    for (int j = 0; j < i; ++j)
      if (std::abs(stiffness[i][j] - stiffness[j][i]) > 1e-12 * std::abs(stiffness[0][0]))
        throw InputError(fmt::format("the stiffness matrix at {} is not symmetric: it has {:g} opposite {:g}",
                                     to_string(x), stiffness[i][j], stiffness[j][i]));
  for (int k = 0; k < 6; ++k) {
    if (stiffness[k][k] <= 0)
      throw InputError(fmt::format("the stiffness matrix at {} is not positive definite", to_string(x)));
    for (int i = k + 1; i < 6; ++i) stiffness[i] -= stiffness[i][k] / stiffness[k][k] * stiffness[k];
  }
}

double axis_offset(const Mesh& mesh) {
  const std::vector<bool> axis = closure_of(mesh, select_below(mesh, on_axis));
  double offset = 0;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    if (axis[vertex]) offset = std::max(offset, std::abs(mesh.position(vertex)[0]));
  return max(mesh.comm(), offset);
}

Hooke::Hooke(Elasticity::Model model, const Elasticity::Material& material, const Mesh& mesh)
    : model(model),
      dimension(model == Elasticity::Model::solid ? 3 : 2),
      stiffness_size(static_cast<int>(std::sqrt(material.stiffness.size()))),
      axis(1e-10 * mesh.diameter()) {
  if (dimension != mesh.dimension())
    throw InputError(
        fmt::format("the model needs a mesh of dimension {}, but this one has dimension {}; \"solid\" is for "
                    "3D, and \"plane-stress\", \"plane-strain\" and \"axisymmetric\" are for 2D",
                    dimension, mesh.dimension()));
  const std::size_t entries = material.stiffness.size();
  if (entries != 0 && entries != 36 && !(entries == 9 && is_plane_stress()))
    throw InputError(
        fmt::format("stiffness has {} entries; it must be a 6 x 6 matrix, or in plane stress a 3 x 3 one", entries));
  if ((dimension == 3 || is_axisymmetric()) && material.thickness.constant() != 1.0)
    throw InputError("thickness is given, but only the plane-stress and plane-strain models have one");
}

std::vector<Coefficient> Hooke::coefficients(const Elasticity::Material& material) const {
  std::vector<Coefficient> result{positive(material.thickness, "thickness"), keyed(material.expansion, "expansion"),
                                  keyed(material.temperature, "temperature")};
  for (const Coefficient& force : by_axis(material.body_force, "body_force", dimension)) result.push_back(force);
  result.resize(moduli);
  for (const Coefficient& entry : material.stiffness) result.push_back(keyed(entry, "stiffness"));
  if (stiffness_size > 0) return result;

  result.push_back(positive(material.young, "young"));
  if (is_plane_stress())
    result.push_back(
        keyed(material.poisson, "poisson", "above -1 and at most 0.5", [](double nu) { return nu > -1 && nu <= 0.5; }));
  else
    result.push_back(keyed(material.poisson, "poisson", "above -1 and below 0.5; for rubber, take 0.4999",
                           [](double nu) { return nu > -1 && nu < 0.5; }));
  return result;
}

ElasticCells::ElasticCells(const Elasticity& body, const Problem& problem, const Mesh& mesh)
    : zone_of_(mesh.cell_count()) {
  // At the radius r, u_r / r is wrong by offset / r, and du_r / dr differs from it by r / diameter at most.
  const double axis =
      body.model == Elasticity::Model::axisymmetric ? std::sqrt(axis_offset(mesh) * mesh.diameter()) : 0;
  for (const auto& zone : zones(body)) {
    const auto z = static_cast<int>(laws_.size());
    Hooke& law = laws_.emplace_back(body.model, *zone.material, mesh);
    law.axis = std::max(law.axis, axis);
    if (z >= std::ssize(problem.terms()) ||
        problem.terms()[z].options.coefficients.size() != law.coefficients(*zone.material).size())
      throw InputError("a stress is asked of a problem that make_problem() did not make from the same body");
    coefficients_.push_back(problem.terms()[z].options.coefficients);
    const std::vector<bool> selected = mesh.select(zone.cells, mesh.dimension());
    for (Index cell = 0; cell < mesh.cell_count(); ++cell)
      if (selected[mesh.entity_of(cell)]) zone_of_[cell] = z;
  }
}

const Hooke& ElasticCells::read(const Sites& sites, std::optional<int> zone) {
  const int z = zone.value_or(zone_of_[sites.cell]);
  sites_ = sites;
  data_.assign(sites.size(), static_cast<int>(coefficients_[z].size()));
  // A body force plays no part in the stress, and may be infinite at a vertex.
  for (int i = 0; i < data_.columns(); ++i)
    if (i < Hooke::body_force || i >= Hooke::moduli) coefficients_[z][i].evaluate(sites, data_.column(i));
  return laws_[z];
}

}  // namespace lobatto::detail
