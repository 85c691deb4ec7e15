#include <lobatto/space/field.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/dual.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/element/simplex_modes.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/pointwise.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// The table of a basis at up to a pack of points, times `weights`. On squares and cubes it is never formed.
void combine(const Basis& basis, std::span<const Point> points, const Dense& weights, Dense& jets) {
  const int dimension = reference_cell(basis.shape()).dimension, count = static_cast<int>(points.size());
  const auto modes = basis.tensor_modes();
  jets.resize((dimension + 1) * count, weights.columns());
  if (modes.empty()) {
    thread_local Tabulation table;
    basis.tabulate(points, table);
    return multiply(1, table.table, Op::plain, weights, Op::plain, 0, jets);
  }

  using Factor = Dual<1, Pack>;
  thread_local std::array<std::array<Factor, highest_element_degree + 1>, 3> lines;
  for (int axis = 0; axis < dimension; ++axis) {
    Pack x{};
    for (int q = 0; q < count; ++q) x[q] = points[q][axis];
    auto& line = lines[axis];
    line[0] = 1.0 - (line[1] = Factor::variable(x, 0));
    edge_modes(Family::szabo_babuska, basis.product_degree(false) / 2, line[0], line[1], &line[2]);
  }
  if (dimension == 2) lines[2][0] = 1;
  for (int c = 0; c < weights.columns(); ++c) {
    std::array<Pack, 4> sums{};
    for (int i = 0; i < weights.rows(); ++i) {
      const Factor x = modes[i].sign * weights(i, c) * lines[0][modes[i].index[0]];
      const Factor &y = lines[1][modes[i].index[1]], &z = lines[2][modes[i].index[2]];
      const Pack across = y.value * z.value;
      sums[0] += x.value * across;
      sums[1] += x.slope[0] * across;
      sums[2] += x.value * (y.slope[0] * z.value);
      sums[3] += x.value * (y.value * z.slope[0]);
    }
    for (int k = 0; k <= dimension; ++k) store(sums[k], &jets(k * count, c));
  }
}

}  // namespace

Field::Field(Space space, int components) : layout_(std::move(space), components), coefficients_(layout_.size()) {}

void Field::update_ghosts() { layout_.halo().update(coefficients()); }

void Field::sample(Index cell, std::span<const Point> reference, FieldSamples& result) const {
  thread_local ElementBasis functions;
  thread_local MappedPoints mapped;
  thread_local std::vector<double> part;
  thread_local Dense weights, jets;

  select_basis(space().element(cell), functions);
  layout_.gather(cell, coefficients_, part);
  weights.assign(functions.basis->size(), components());
  for (int i = 0; i < functions.size(); ++i)
    for (int c = 0; c < components(); ++c)
      weights(functions.column[i], c) = functions.sign[i] * part[i * components() + c];

  mesh().map(cell, reference, mapped);
  result.values.clear();
  result.gradients.clear();
  const int dimension = mesh().dimension();
  for (std::size_t first = 0; first < reference.size(); first += pack_size) {
    const int count = static_cast<int>(std::min<std::size_t>(pack_size, reference.size() - first));
    combine(*functions.basis, reference.subspan(first, count), weights, jets);
    for (int q = 0; q < count; ++q) {
      const Matrix3 inverse_jacobian = inverse(mapped.jacobians[first + q]);
      for (int c = 0; c < components(); ++c) {
        const auto slope = generate<3>([&](int k) { return k < dimension ? jets((k + 1) * count + q, c) : 0; });
        result.values.push_back(jets(q, c));
        result.gradients.push_back(dot(slope, inverse_jacobian));
      }
    }
  }
}

FieldSamples Field::sample(const Point& x) const {
  std::vector<double> sums(4 * components() + 1);  // The jets, and the number of cells.
  FieldSamples result;
  const bool alone = Pointwise::is_active() && rank_count(mesh().comm()) > 1;
  for (const Location& location : alone ? locate(mesh(), x) : locate_nearby(mesh(), x)) {
    sample(location.cell, {&location.reference, 1}, result);
    for (int c = 0; c < components(); ++c) {
      sums[4 * c] += result.values[c];
      for (int k = 0; k < 3; ++k) sums[4 * c + 1 + k] += result.gradients[c][k];
    }
    ++sums.back();
  }
  if (!alone) all_reduce(mesh().comm(), std::span(sums), MPI_SUM);
  const double cells = sums.back();
  if (cells == 0)
    throw InputError(
        fmt::format("a coefficient or form evaluates a Field at {}, which is in none of that rank's cells; pass the "
                    "field itself as a Coefficient, on the problem's mesh, or give each rank a whole copy on "
                    "MPI_COMM_SELF",
                    to_string(x, mesh().dimension())));

  result = {};
  for (int c = 0; c < components(); ++c) {
    result.values.push_back(sums[4 * c] / cells);
    result.gradients.push_back(Point{sums[4 * c + 1], sums[4 * c + 2], sums[4 * c + 3]} / cells);
  }
  return result;
}

Field cell_field(const Mesh& mesh, std::span<const double> values, int components) {
  Field field(Space(mesh, 1, {.fields = {{"data", components, 0, Continuity::constant}}}), components);
  collectively(mesh.comm(), [&] {
    if (std::ssize(values) != std::ptrdiff_t{mesh.owned_cell_count()} * components)
      throw InputError(fmt::format("a rank gives {} values by cell; it needs {} for each of the {} cells that it owns",
                                   values.size(), components, mesh.owned_cell_count()));
  });
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (int c = 0; c < components; ++c)
      field.coefficients()[field.index(mesh.entity_of(cell), c)] = values[cell * components + c];
  field.update_ghosts();
  return field;
}

}  // namespace lobatto
