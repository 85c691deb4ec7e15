#include <lobatto/space/field.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto {

using namespace detail;

Field::Field(Space space, int components) : space_(std::move(space)), components_(components) {
  if (components < 1) throw InputError(fmt::format("a field has {} components; it needs at least 1", components));
  coefficients_.resize(static_cast<std::size_t>(space_.mode_count()) * components);
}

void Field::update_ghosts() { space_.halo(components_).update(coefficients()); }

void Field::sample(Index cell, std::span<const Point> reference, FieldSamples& result) const {
  thread_local ElementBasis functions;
  thread_local Tabulation table;
  thread_local MappedPoints mapped;
  thread_local std::vector<Index> modes;
  thread_local Dense weights, jets;

  select_basis(space_.element(cell), functions);
  space_.cell_modes(cell, modes);
  weights.assign(functions.basis->size(), components_);
  for (int i = 0; i < functions.size(); ++i)
    for (int c = 0; c < components_; ++c)
      weights(functions.column[i], c) = functions.sign[i] * coefficients_[modes[i] * components_ + c];

  mesh().map(cell, reference, mapped);
  result.values.clear();
  result.gradients.clear();
  constexpr std::size_t batch = 16;  // Keeps the table in the cache.
  const int dimension = mesh().dimension();
  for (std::size_t first = 0; first < reference.size(); first += batch) {
    functions.basis->tabulate(reference.subspan(first, std::min(batch, reference.size() - first)), table);
    jets.resize(table.table.rows(), components_);
    multiply(1, table.table, Op::plain, weights, Op::plain, 0, jets);
    for (int q = 0; q < table.points; ++q) {
      const Matrix3 inverse_jacobian = inverse(mapped.jacobians[first + q]);
      for (int c = 0; c < components_; ++c) {
        const auto slope = generate<3>([&](int k) { return k < dimension ? jets((k + 1) * table.points + q, c) : 0; });
        result.values.push_back(jets(q, c));
        result.gradients.push_back(dot(slope, inverse_jacobian));
      }
    }
  }
}

FieldSamples Field::sample(const Point& x) const {
  std::vector<double> sums(4 * components_ + 1);  // The jets, and the number of cells.
  FieldSamples result;
  for (const Location& location : locate(mesh(), x)) {
    sample(location.cell, {&location.reference, 1}, result);
    for (int c = 0; c < components_; ++c) {
      sums[4 * c] += result.values[c];
      for (int k = 0; k < 3; ++k) sums[4 * c + 1 + k] += result.gradients[c][k];
    }
    ++sums.back();
  }
  all_reduce(mesh().comm(), std::span(sums), MPI_SUM);
  const double cells = sums.back();
  if (cells == 0) throw InputError(fmt::format("the point {} lies outside the mesh", to_string(x, mesh().dimension())));

  result = {};
  for (int c = 0; c < components_; ++c) {
    result.values.push_back(sums[4 * c] / cells);
    result.gradients.push_back(Point{sums[4 * c + 1], sums[4 * c + 2], sums[4 * c + 3]} / cells);
  }
  return result;
}

}  // namespace lobatto
