#include <lobatto/estimate/tensor_energies.hpp>

#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {
namespace {

/// About the energy that a mode of a line, square or cube adds in a unit cube to those of lower degree.
///
/// A mode of degree k on the line then has the stiffness 2 and 16 k^2 times less mass. If these ratios sum to s, its
/// best extension into the cube is 1 / sqrt(s) thick along each further axis.
double model_energy(int dimension, const ModeSet& degrees) {
  double mass = 1, ratios = 0;
  for (int axis = 0; axis < dimension; ++axis) {
    const double ratio = 16.0 * degrees.along[axis] * degrees.along[axis];
    mass *= 2 / ratio;
    ratios += ratio;
  }
  return mass * (dimension == 1 ? 1 : dimension == 2 ? std::sqrt(ratios) : ratios);
}

}  // namespace

std::vector<double> tensor_energies(const Space& space, const Field& better, std::span<const double> cell_errors) {
  const Mesh& mesh = space.mesh();
  const Space& richer = better.space();
  std::vector<double> energies(richer.mode_count()), gains(mesh.entity_count()), scales(gains.size());
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    const Shape shape = mesh.entity_shape(entity);
    const auto& modes = product_modes(shape, richer.mode_sets()[entity], Polynomials::tensor);
    for (int k = 0; const int place : places_in(richer, entity, space, entity)) {
      double& energy = energies[richer.first_mode(entity) + k];
      for (int c = 0; c < better.components(); ++c)
        energy += std::pow(better.coefficients()[better.layout().unknown(entity, c, k)], 2);
      energy *= model_energy(direction_count(shape), modes[k++].degrees);
      gains[entity] += place < 0 ? energy : 0;
    }
  }

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    double total = 0;
    for (const Index entity : mesh.cell_entities(cell)) total += gains[entity];
    for (const Index entity : mesh.cell_entities(cell)) scales[entity] += total > 0 ? cell_errors[cell] / total : 0;
  }
  joined_halo(mesh).combine(std::span(scales), MPI_SUM);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (Index i = richer.first_mode(entity); i < richer.first_mode(entity + 1); ++i) energies[i] *= scales[entity];
  return energies;
}

}  // namespace lobatto::detail
