#include <lobatto/estimate/tensor_gains.hpp>

#include <lobatto/element/product_basis.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {
namespace {

/// For each mode of a line, square or cube, about the energy that it adds in a unit cube to those of lower degree.
///
/// A mode of degree k on the line then has the stiffness 2 and 16 k^2 times less mass. If these ratios sum to s, its
/// best extension into the cube is 1 / sqrt(s) thick along each further axis.
std::vector<double> mode_energies(Shape shape) {
  const int dimension = reference_cell(shape).dimension;
  std::vector<double> energies;
  for (const ProductMode& mode : product_modes(shape, Polynomials::tensor)) {
    double mass = 1, ratios = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      const double ratio = 16 * std::pow(mode.factors[axis] + 2, 2);
      mass *= 2 / ratio;
      ratios += ratio;
    }
    energies.push_back(mass * std::pow(ratios, (dimension - 1) / 2.0));
  }
  return energies;
}

}  // namespace

std::vector<double> tensor_gains(const Space& space, const Field& error, std::span<const double> cell_errors) {
  static const std::array by_dimension{mode_energies(Shape::line), mode_energies(Shape::quadrilateral),
                                       mode_energies(Shape::hexahedron)};
  const Mesh& mesh = space.mesh();
  const Layout& layout = error.layout();
  std::vector<double> gains(error.coefficients().size()), totals(mesh.entity_count()), scales(totals.size());
  for (Index entity = mesh.first_entity(1); entity < mesh.entity_count(); ++entity) {
    const auto& energies = by_dimension[reference_cell(mesh.entity_shape(entity)).dimension - 1];
    for (int c = 0; c < layout.components(); ++c) {
      for (int k = space.modes_at(entity, space.degrees()[entity]); k < layout.modes(entity, c); ++k) {
        const Index i = layout.unknown(entity, c, k);
        totals[entity] += gains[i] = energies[k] * std::pow(error.coefficients()[i], 2);
      }
    }
  }

  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    double total = 0;
    for (const Index entity : mesh.cell_entities(cell)) total += totals[entity];
    for (const Index entity : mesh.cell_entities(cell)) scales[entity] += total > 0 ? cell_errors[cell] / total : 0;
  }
  mesh.halo().combine(std::span(scales), MPI_SUM);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (Index i = layout.first(entity); i < layout.first(entity + 1); ++i) gains[i] *= scales[entity];
  return gains;
}

}  // namespace lobatto::detail
