#include <lobatto/estimate/norm.hpp>

#include <algorithm>
#include <limits>
#include <numeric>

#include <lobatto/assembly/cell_centres.hpp>
#include <lobatto/assembly/energy.hpp>
#include <lobatto/estimate/fields.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// A weak group is weighted up until it has this share of the energy.
constexpr double least_share = 0.7;

/// For each component, the energy of a wave of its own height that is as short as the cells allow.
std::vector<double> roughest_energies(const Problem& problem, const Field& u) {
  const Mesh& mesh = u.mesh();
  const int size = jet * u.components();
  std::vector<double> energies(u.components());
  at_centres(problem, u, [&](const CellValues& values, const Dense& jets, std::span<const double> tangent) {
    const double measure = std::reduce(values.weights().begin(), values.weights().end());
    const Matrix3 slopes = transpose(values.inverse_jacobian(0));
    for (int row = 0; row < size; row += jet) {
      double stiffness = std::abs(tangent[row * (size + 1)]);
      // In cells that are graded further than this, round-off is an error like any other.
      for (int k = 0; k < mesh.dimension(); ++k)
        stiffness += std::abs(tangent[(row + k + 1) * (size + 1)]) *
                     std::pow(std::min(norm(slopes[k]), 1e6 / mesh.diameter()), 2);
      energies[row / jet] += measure * stiffness * std::pow(jets(row, 0) * u.space().cell_degree(values.cell()), 2);
    }
  });
  all_reduce(mesh.comm(), std::span(energies), MPI_SUM);
  return energies;
}

}  // namespace

std::vector<int> component_groups(const Problem& problem, const Field& state) {
  const int m = problem.components(), size = jet * m;
  if (m == 1) return {0};
  if (const auto fields = state.layout().fields(); !fields.empty()) {
    std::vector<int> groups;
    for (const FieldOptions& field : fields)
      groups.resize(groups.size() + field.components, static_cast<int>(groups.size()));
    return groups;
  }
  std::vector<std::int32_t> coupled(m * m);
  at_centres(problem, state, [&](const CellValues&, const Dense&, std::span<const double> tangent) {
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        if (i % jet != 0 && j % jet != 0 && tangent[i * size + j] != 0) coupled[i / jet * m + j / jet] = 1;
  });
  all_reduce(state.mesh().comm(), std::span(coupled), MPI_MAX);

  std::vector<int> groups(m);
  std::iota(groups.begin(), groups.end(), 0);
  for (int c = 0; c < m; ++c)
    for (int d = 0; d < m; ++d)
      if (coupled[c * m + d] != 0 || (coupled[c * m + c] == 0 && d == 0))  // A multiplier has no energy of its own.
        std::ranges::replace(groups, int{std::max(groups[c], groups[d])}, int{std::min(groups[c], groups[d])});
  return groups;
}

ErrorNorm::ErrorNorm(const Problem& problem, const Field& solution)
    : problem_(problem),
      solution_(solution),
      groups_(component_groups(problem, solution)),
      weights_(groups_.size(), 1) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const std::vector<double> roughest = roughest_energies(problem, solution);
  noise_ = epsilon * std::sqrt(std::reduce(roughest.begin(), roughest.end()));
  size_ = std::sqrt(total(solution.mesh(), cell_energies(problem, solution, solution, Energy::stated)));
  if (std::ranges::max(groups_) == 0) return;
  if (!solution.layout().fields().empty()) {
    weights_ = field_weights(problem, solution, size_ * size_, roughest);
    return;
  }

  for (int c = 0; c < std::ssize(groups_); ++c) {
    if (groups_[c] != c) {
      weights_[c] = weights_[groups_[c]];
    } else if (const double energy = total(solution.mesh(), group_cells(solution, c));
               energy > std::pow(100 * epsilon, 2) * std::max(roughest[c], size_ * size_)) {
      weights_[c] = std::max(1.0, least_share * size_ * size_ / energy);
    }
  }
}

std::vector<double> ErrorNorm::group_cells(const Field& field, int group) const {
  Field part = field;
  for (Index i = 0; i < part.layout().size(); ++i)
    if (groups_[part.layout().component(i)] != group) part.coefficients()[i] = 0;
  return problem_.is_linear() ? cell_energies(problem_, part, part)
                              : cell_energies(problem_, interpolate(part.space(), solution_), part);
}

std::vector<double> ErrorNorm::cells(const Field& error) const {
  if (const Layout& layout = error.layout(); !layout.fields().empty()) {  // Their norm couples no two.
    Field weighted = error;
    for (Index entity = 0; entity < error.mesh().entity_count(); ++entity)
      for (int c = 0; c < layout.components(); ++c)
        for (int k = 0; k < layout.modes(entity, c); ++k)
          weighted.coefficients()[layout.unknown(entity, c, k)] *= std::sqrt(weights_[c]);
    return cell_energies(problem_, interpolate(error.space(), solution_), weighted);
  }
  std::vector<double> result(error.mesh().owned_cell_count());
  for (int c = 0; c < std::ssize(groups_); ++c) {
    if (groups_[c] != c) continue;
    const std::vector<double> part = group_cells(error, c);
    for (std::size_t cell = 0; cell < part.size(); ++cell) result[cell] += weights_[c] * part[cell];
  }
  return result;
}

Field difference(Field a, const Field& b) {
  const Field embedded = interpolate(a.space(), b);
  std::ranges::transform(a.coefficients(), embedded.coefficients(), a.coefficients().begin(), std::minus());
  return a;
}

double total(const Mesh& mesh, std::span<const double> cells) {
  return sum(mesh.comm(), std::reduce(cells.begin(), cells.end()));
}

double work_on(const Field& field, std::span<const double> forces) {
  const Layout& layout = field.layout();
  double work = 0;
  for (Index entity = 0; entity < field.mesh().entity_count(); ++entity)
    for (Index i = layout.first(entity); field.mesh().owns(entity) && i < layout.first(entity + 1); ++i)
      work += field.coefficients()[i] * forces[i];
  return sum(field.mesh().comm(), work);
}

}  // namespace lobatto::detail
