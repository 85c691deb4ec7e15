#include <lobatto/estimate/fields.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include <lobatto/assembly/cell_centres.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/crossings.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/orthonormal.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/field_table.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// Of a pair such as velocity and pressure, either may be zero. Each counts as at least this share of the other.
constexpr double least_share_in_pair = 1e-3;

/// The squared norm of each field of a function in any space of the solution's mesh.
std::vector<double> field_energies(const Problem& problem, const Field& solution, const Field& function) {
  const Layout& layout = function.layout();
  const Field state = interpolate(function.space(), solution);
  std::vector<double> energies(layout.fields().size()), coefficients;
  CellValues values(function.space());
  CellTerms terms(problem, function.mesh());
  Dense jets, part;
  collectively(function.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(function.space())) {
      values.enter(cell);
      for (int entity = values.reference().first_facet(); entity <= values.reference().interior(); ++entity) {
        if (!terms.choose(values, entity)) continue;
        values.place(entity, values.functions().basis->product_degree(false));
        terms.read_for_tangent(values.sites());
        values.gather(state, coefficients);
        values.sample(coefficients, jets);
        const Dense& tangent = terms.norm_tangent(jets, layout);
        values.gather(function, coefficients);
        values.sample(coefficients, jets);
        for (int f = 0, first = 0; const FieldOptions& field : layout.fields()) {
          const int rows = jet * field.components;
          part.assign(jets.rows(), jets.columns());
          copy(jets.block(first, 0, rows, jets.columns()), part.block(first, 0, rows, jets.columns()));
          energies[f++] += std::abs(weighted_energy(tangent, part, values.weights()));
          first += rows;
        }
      }
    }
  });
  all_reduce(function.mesh().comm(), std::span(energies), MPI_SUM);
  return energies;
}

/// Entry [f * fields + g] is 1 if one of the two has no stiffness, and its value meets the other's gradient, or its
/// gradient the other's value, in the equations of both. Their norms then have one scale.
std::vector<std::int32_t> find_pairs(const Problem& problem, const Field& solution) {
  const Layout& layout = solution.layout();
  const int count = static_cast<int>(layout.fields().size()), size = jet * layout.components();
  std::vector<std::int32_t> meets(count * count);
  at_centres(problem, solution, [&](const CellValues&, const Dense&, std::span<const double> tangent) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        const int f = layout.field_of(i / jet), g = layout.field_of(j / jet);
        const bool counts = f == g ? i == j && i % jet != 0 : (i % jet == 0) != (j % jet == 0);
        if (counts && tangent[i * size + j] != 0) meets[f * count + g] = 1;  // On the diagonal: it has a stiffness.
      }
    }
  });
  all_reduce(solution.mesh().comm(), std::span(meets), MPI_MAX);
  std::vector<std::int32_t> pairs(meets.size());
  for (int f = 0; f < count; ++f)
    for (int g = 0; g < count; ++g)
      pairs[f * count + g] =
          meets[f * count + g] * meets[g * count + f] * (meets[f * count + f] ^ meets[g * count + g]);
  return pairs;
}

double slack_at(const Problem& problem, int field) {
  return field < std::ssize(problem.slack()) ? problem.slack()[field] : 1;
}

/// Adds up level_energies(), cell by cell.
class Levels {
 public:
  Levels(const Problem& problem, const Field& solution, const Field& better, std::span<const double> weights)
      : space_(solution.space()),
        richer_(better.space()),
        better_(better),
        start_(interpolate(richer_, solution)),
        weights_(weights),
        values_(richer_),
        terms_(problem, space_.mesh()),
        energies_(richer_.mode_count()) {}

  void add(Index cell) {
    values_.enter(cell);
    const ReferenceCell& reference = values_.reference();
    if (!terms_.choose(values_, reference.interior())) return;
    values_.place(reference.interior(), values_.functions().basis->product_degree(false));
    terms_.read_for_tangent(values_.sites());
    values_.gather(start_, coefficients_);
    values_.sample(coefficients_, jets_);
    tangent_ = &terms_.norm_tangent(jets_, better_.layout());
    for (int c = 0; c < better_.components(); ++c) {
      if (!better_.layout().is_continuous(c)) add_discontinuous(c);
      for (int e = reference.first[1]; better_.layout().is_continuous(c) && e < reference.entity_count(); ++e)
        add_continuous(c, e);
    }
  }

  std::vector<double> result() && {
    joined_halo(richer_).combine(std::span(energies_), MPI_SUM);
    return std::move(energies_);
  }

 private:
  const FieldOptions& field_of(const Space& space, int c) const {
    return space.options().fields[better_.layout().field_of(c)];
  }
  /// The factor in the norm, with the point's weight, on the square of entry k of a component's jet.
  double factor(int c, int k, int q) const {
    const int i = jet * c + k;
    return weights_[c] * values_.weights()[q] * std::abs((*tangent_)(i * jets_.rows() + i, q % tangent_->columns()));
  }

  void add_continuous(int c, int e) {
    const Index entity = space_.mesh().cell_entities(values_.cell())[e];
    const ElementBasis& functions = values_.functions();
    const int points = values_.point_count(), dimension = values_.reference().dimension;
    for (int degree = 2, k = 0; k < better_.modes(entity, c); ++degree) {
      const int end = richer_.modes_at(entity, degree);
      if (k == end) continue;
      sum_.assign(jet * points, 0);
      for (; k < end; ++k) {
        const int i = functions.first[e] + k;
        const double coefficient = functions.sign[i] * better_.coefficients()[better_.index(entity, c, k)];
        const auto column = values_.table().column(functions.column[i]);
        for (int row = 0; row < (1 + dimension) * points; ++row) sum_[row] += coefficient * column[row];
      }
      double energy = 0;
      for (int q = 0; q < points; ++q) {
        const Point slope{sum_[points + q], sum_[2 * points + q], sum_[3 * points + q]};
        const Point gradient = dot(slope, values_.inverse_jacobian(q));
        energy += factor(c, 0, q) * sum_[q] * sum_[q];
        for (int axis = 0; axis < dimension; ++axis) energy += factor(c, 1 + axis, q) * gradient[axis] * gradient[axis];
      }
      share({&entity, 1}, degree + field_of(richer_, c).lower_by - space_.degrees()[entity], energy);
    }
  }

  /// Its degree follows that of the cell and of its edges, so all of the cell's entities share.
  void add_discontinuous(int c) {
    const Index cell = values_.cell();
    const int dimension = values_.reference().dimension, held = degree_in_cell(space_, field_of(space_, c), cell);
    const auto entities = space_.mesh().cell_entities(cell).subspan(values_.reference().vertex_count());
    double weight = 0;
    for (int q = 0; q < values_.point_count(); ++q) weight += factor(c, 0, q);
    for (int degree = 1, k = 1; k < better_.modes(entities.back(), c); ++degree) {
      double square = 0;
      for (; k < polynomial_count(dimension, degree); ++k)
        square += std::pow(better_.coefficients()[better_.index(entities.back(), c, k)], 2);
      share(entities, degree - held, weight * square);
    }
  }

  /// Among the modes of these entities that lie so many degrees above the solution's.
  void share(std::span<const Index> entities, int above, double energy) {
    const auto modes = [&](Index entity) {
      const int degree = std::clamp(space_.degrees()[entity] + above, 2, std::max(richer_.degrees()[entity], 2));
      const int begin = richer_.modes_at(entity, degree - 1);
      return std::span(energies_).subspan(richer_.first_mode(entity) + begin, richer_.modes_at(entity, degree) - begin);
    };
    std::size_t count = 0;
    for (const Index entity : entities) count += modes(entity).size();
    for (const Index entity : entities)
      for (double& own : modes(entity)) own += energy / static_cast<double>(count);
  }

  const Space &space_, &richer_;
  const Field& better_;
  Field start_;
  std::span<const double> weights_;
  CellValues values_;
  CellTerms terms_;
  std::vector<double> energies_, coefficients_, sum_;
  Dense jets_;
  const Dense* tangent_ = nullptr;
};

}  // namespace

SpaceOptions with_richer_fields(const Space& space) {
  SpaceOptions options = space.options();
  if (space.field_table() == nullptr) return options;
  const Mesh& mesh = space.mesh();
  // Tetrahedra determine no higher pressure than three degrees below the velocity. At degree 1 they determine none.
  bool has_tetrahedra = false, has_linear = false;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    has_tetrahedra |= mesh.cell_shape(cell) == Shape::tetrahedron;
    has_linear |= space.cell_degree(cell) == 1;
  }
  const int lower_by = any(mesh.comm(), has_tetrahedra) && !any(mesh.comm(), has_linear) ? 3 : 2;
  for (FieldOptions& field : options.fields)
    if (field.continuity == Continuity::constant)
      field = {field.name, field.components, lower_by, Continuity::discontinuous};
  return options;
}

std::vector<double> field_weights(const Problem& problem, const Field& solution, double energy,
                                  std::span<const double> roughest) {
  const Layout& layout = solution.layout();
  const std::vector<double> energies = field_energies(problem, solution, solution);
  const std::vector<std::int32_t> pairs = find_pairs(problem, solution);
  std::vector<double> sizes = energies, noise(sizes.size()), weights;
  for (std::size_t f = 0; f < sizes.size(); ++f)
    for (std::size_t g = 0; g < sizes.size(); ++g)
      sizes[f] = std::max(sizes[f], pairs[f * sizes.size() + g] * std::pow(least_share_in_pair, 2) * energies[g]);
  for (int c = 0; c < layout.components(); ++c) noise[layout.field_of(c)] += roughest[c];
  for (int c = 0; c < layout.components(); ++c) {
    const int f = layout.field_of(c);
    const bool is_nil =
        !(sizes[f] > std::pow(100 * std::numeric_limits<double>::epsilon(), 2) * std::max(noise[f], energy));
    weights.push_back((is_nil ? 1 : energy / sizes[f]) / std::pow(slack_at(problem, f), 2));
  }
  return weights;
}

std::vector<double> field_errors(const Problem& problem, const Field& solution, const Field& error,
                                 std::span<const double> weights, double relative) {
  const auto fields = solution.layout().fields();
  if (fields.empty()) return {};
  std::vector<double> parts = field_energies(problem, solution, error);
  for (std::size_t f = 0, first = 0; f < parts.size(); first += fields[f++].components) parts[f] *= weights[first];
  const double whole = std::reduce(parts.begin(), parts.end());
  for (int f = 0; f < std::ssize(parts); ++f)
    parts[f] = relative * slack_at(problem, f) * (whole > 0 ? std::sqrt(parts[f] / whole) : 1);
  return parts;
}

std::vector<double> level_energies(const Problem& problem, const Field& solution, const Field& better,
                                   std::span<const double> weights) {
  const Layout& layout = solution.layout();
  const std::vector<std::int32_t> pairs = find_pairs(problem, solution);
  std::vector<double> shared(weights.begin(), weights.end());
  for (int c = 0; c < layout.components(); ++c)
    for (int d = 0; d < layout.components(); ++d)
      if (pairs[layout.field_of(c) * layout.fields().size() + layout.field_of(d)] != 0)
        shared[c] = std::max(shared[c], weights[d]);
  Levels levels(problem, solution, better, shared);
  collectively(solution.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(better.space())) levels.add(cell);
  });
  return std::move(levels).result();
}

std::pair<double, std::vector<double>> slack_of(const Field& guess, double tolerance,
                                                const std::map<std::string, double>& tolerances) {
  if (tolerances.empty()) return {tolerance, {}};
  const auto fields = guess.layout().fields();
  std::vector<double> slack(fields.size(), tolerance);
  for (const auto& [name, own] : tolerances) {
    const auto field = std::ranges::find(fields, name, &FieldOptions::name);
    if (field == fields.end())
      throw InputError(
          fmt::format("'{}' has a tolerance, but is not among the SpaceOptions::fields of the space", name));
    if (!(own > 0)) throw InputError(fmt::format("the tolerance of '{}' is {}; it must be positive", name, own));
    slack[field - fields.begin()] = own;
  }
  const double least = std::ranges::min(slack);
  for (double& own : slack) own = std::min(own / least, 1e100);
  return {least, slack};
}

}  // namespace lobatto::detail
