#include <lobatto/adapt/indicator.hpp>

#include <fmt/format.h>

#include <cmath>

#include <lobatto/core/error.hpp>
#include <lobatto/estimate/norm.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {

// A cell's error goes to its entities as the estimate's own gains do, each of which its cells share.
void follow_cells(const Mesh& mesh, Estimate& estimate) {
  std::vector<double> gains(mesh.entity_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto entities = mesh.cell_entities(cell).subspan(reference_cell(mesh.cell_shape(cell)).vertex_count());
    double promised = 0;
    for (const Index entity : entities) promised += estimate.entities[entity].gain;
    for (const Index entity : entities)
      gains[entity] += estimate.cells[cell] * (promised > 0 ? estimate.entities[entity].gain / promised
                                                            : 1.0 / static_cast<double>(entities.size()));
  }
  joined_halo(mesh).combine(std::span(gains), MPI_SUM);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) estimate.entities[entity].gain = gains[entity];
}

void steer_by(const Mesh& mesh, std::span<const double> indicators, Estimate& estimate) {
  std::vector<double> squares;
  collectively(mesh.comm(), [&] {
    if (std::ssize(indicators) != mesh.owned_cell_count())
      throw InputError(fmt::format("the indicator gave {} numbers on a rank that owns {} cells; give one for each",
                                   indicators.size(), mesh.owned_cell_count()));
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      if (!std::isfinite(squares.emplace_back(indicators[cell] * indicators[cell])))
        throw InputError(fmt::format("the indicator is {} in {}; it must be a finite number", indicators[cell],
                                     mesh.describe_cell(cell)));
  });
  const double given = total(mesh, squares), error = total(mesh, estimate.cells);
  if (!(given > 0)) return;
  for (std::size_t cell = 0; cell < squares.size(); ++cell) {
    const double part = error * (squares[cell] / given);
    if (cell < estimate.tails.size() && estimate.cells[cell] > 0) estimate.tails[cell] *= part / estimate.cells[cell];
    estimate.cells[cell] = part;
  }
  follow_cells(mesh, estimate);
}

}  // namespace lobatto::detail
