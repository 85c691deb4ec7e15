#include <lobatto/algebra/solves/pencil.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include <lobatto/algebra/motions/hinges.hpp>
#include <lobatto/algebra/motions/linearised.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The diagonal of a tangent at one point: its least entry among the values, and its sum over the gradients.
struct Diagonal {
  double value = 0;
  double gradient = 0;
};

std::vector<Diagonal> diagonals(CellTerms& terms, const CellValues& values, int size, const char* name) {
  std::vector<Diagonal> result(values.point_count());
  if (!terms.choose(values, values.reference().interior())) return result;
  terms.read(values.sites());
  const Dense& tangent = terms.tangent(Dense(size, values.point_count()));
  for (int q = 0; q < values.point_count(); ++q) {
    const auto entries = tangent.column(q % tangent.columns());
    if (q < tangent.columns() && !is_symmetric_tangent(entries, size))
      throw InputError(fmt::format("eigenvalues need a symmetric {}, but it is not so on {}; remove the velocity", name,
                                   values.space().mesh().describe_cell(values.cell())));
    result[q].value = entries[0];
    for (int i = 0; i < size; ++i) {
      if (i % jet == 0) result[q].value = std::min(result[q].value, entries[i * size + i]);
      if (i % jet != 0) result[q].gradient += entries[i * size + i];
    }
  }
  return result;
}

/// The square of the mesh's thickness, twice its volume over its surface, relative to its diameter. Collective.
double squared_thinness(const Space& space) {
  const Mesh& mesh = space.mesh();
  CellValues values(space);
  std::array<double, 2> measures{};
  collectively(mesh.comm(), [&] {
    for (const Index cell : cells_by_degree(space)) {
      values.enter(cell);
      const int interior = values.reference().interior();
      for (int entity = values.reference().first_facet(); entity <= interior; ++entity) {
        if (entity != interior && !mesh.is_boundary_facet(mesh.cell_entities(cell)[entity])) continue;
        values.place(entity, 5);
        for (const double weight : values.weights()) measures[entity == interior ? 0 : 1] += weight;
      }
    }
  });
  all_reduce(mesh.comm(), std::span<double>(measures), MPI_SUM);
  return std::pow(2 * measures[0] / measures[1] / mesh.diameter(), 2);
}

/// The least ratio of reaction to mass if that is negative, less a small part of the eigenvalue of a wave as long as
/// the mesh. The shifted form is then definite, for a free body too. A body that can turn can bend, and then its waves
/// are softer by the square of its thinness.
double shift_below_spectrum(const Problem& problem, const Problem& mass, const Space& space) {
  const Mesh& mesh = space.mesh();
  const int size = jet * problem.components();
  CellTerms stiffness_terms(problem, mesh), mass_terms(mass, mesh);
  CellValues values(space);
  double least = 0;
  std::array<double, 2> sums{};
  collectively(mesh.comm(), [&] {
    for (const Index cell : cells_by_degree(space)) {
      values.enter(cell);
      values.place(values.reference().interior(), 5);
      const std::vector<Diagonal> a = diagonals(stiffness_terms, values, size, "problem");
      const std::vector<Diagonal> m = diagonals(mass_terms, values, size, "mass");
      for (int q = 0; q < values.point_count(); ++q) {
        if (m[q].value > 0) least = std::min(least, a[q].value / m[q].value);
        sums[0] += values.weights()[q] * a[q].gradient;
        sums[1] += values.weights()[q] * (m[q].value * mesh.diameter() * mesh.diameter() + m[q].gradient);
      }
    }
  });
  all_reduce(mesh.comm(), std::span<double>(sums), MPI_SUM);
  if (!(sums[0] > 0 && sums[1] > 0)) throw InputError("eigenvalues need a stiffness and a mass that are both positive");
  const double part = can_turn(problem) ? std::min(1e-3, 0.1 * squared_thinness(space)) : 1e-3;
  return min(mesh.comm(), least) - part * sums[0] / sums[1];
}

}  // namespace

Pencil::Pencil(const Problem& problem, const Problem& mass, const Space& space)
    : shifted_(linearised(problem)), mass_(linearised(mass)) {
  if (mass.components() != problem.components())
    throw InputError(
        fmt::format("the mass has {} components and the problem {}", mass.components(), problem.components()));
  if (space.field_table() != nullptr || !problem.zero_means().empty())
    throw InputError(
        "eigenvalues need a definite problem in fields of one degree; leave out lower or discontinuous fields, and "
        "prescribe_zero_mean()");
  shift_ = shift_below_spectrum(problem, mass, space);
  for (const Problem::Term& term : mass.terms()) shifted_.add(mass.components(), linearised(term, {{}, -shift_}));
}

Problem Pencil::unshifted() const {
  Problem result(shifted_.components());
  for (const Problem::Term& term : std::span(shifted_.terms()).first(shifted_.terms().size() - mass_.terms().size()))
    result.add(result.components(), term);
  return result;
}

Pencil Pencil::moved(const Problem& shifted) const {
  Pencil result = *this;
  result.shifted_ = shifted;
  result.mass_ = Problem(mass_.components());
  auto source = shifted.terms().end() - std::ssize(mass_.terms());
  for (Problem::Term term : mass_.terms()) {
    term.options = (source++)->options;
    result.mass_.add(mass_.components(), std::move(term));
  }
  return result;
}

}  // namespace lobatto::detail
