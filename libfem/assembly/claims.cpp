#include <lobatto/assembly/claims.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/field_table.hpp>

namespace lobatto::detail {
namespace {

constexpr int patch_count = 12;  // For each term on each rank.
constexpr int point_count = 4;   // In each patch.

/// The sizes of the states. Units are the caller's, so a form may bend anywhere between them.
constexpr std::array sizes{1.0, -1.0, 1e-4, -1e-4, 1e3, -1e3, 1e6, -1e6, 1e12, -1e12};

/// Entry n of a sequence in (0, 1) that follows no pattern of a mesh or a form.
double scattered(int n) {
  const double turns = (n + 1.0) * (n + 1.0) * 0.6180339887498949;
  return 0.05 + 0.9 * (turns - std::floor(turns));
}

bool are_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// A term and its tangent at one point and state.
struct Sample {
  Dense state, terms, tangent;

  /// The sum of the sizes of the derivatives of term i.
  double slope(int i) const {
    double sum = 0;
    for (int j = 0; j < state.rows(); ++j) sum += std::abs(tangent(i * state.rows() + j, 0));
    return sum;
  }
};

/// The first term whose derivatives differ by more than a relative tolerance, or -1.
int differing_slope(const Sample& a, const Sample& b, double tolerance) {
  const int size = a.state.rows();
  double largest = 0;
  for (const double entry : a.tangent.entries()) largest = std::max(largest, std::abs(entry));
  for (int i = 0; i < size; ++i) {
    const double allowed = tolerance * (a.slope(i) + b.slope(i) + 1e-6 * largest);
    for (int k = i * size; k < (i + 1) * size; ++k)
      if (std::abs(a.tangent(k, 0) - b.tangent(k, 0)) > allowed) return i;
  }
  return -1;
}

/// The first term that is not its value at zero plus its tangent times the state, or -1. This finds jumps, which no
/// derivative shows. It allows for the round-off of a constant that the form adds to u, such as a temperature.
int differing_value(const Sample& zero, const Sample& other, double state_size) {
  const int size = zero.state.rows();
  double largest = 0;
  for (const double term : other.terms.entries()) largest = std::max(largest, std::abs(term));
  for (int i = 0; i < size; ++i) {
    double expected = zero.terms(i, 0);
    for (int j = 0; j < size; ++j) expected += zero.tangent(i * size + j, 0) * other.state(j, 0);
    const double scale = std::abs(zero.terms(i, 0)) + zero.slope(i) * std::max(state_size, 1.0) + 1e-6 * largest;
    if (std::abs(other.terms(i, 0) - expected) > (1e-6 + 1e-14 * state_size) * scale) return i;
  }
  return -1;
}

class Trial {
 public:
  Trial(const Problem& problem, int term, const Mesh& mesh)
      : term_(problem.terms()[term]), number_(term), size_(jet * problem.components()), mesh_(mesh) {}

  /// On an entity of an owned cell, by its number in the reference cell.
  void run(Index cell, int entity) {
    place(cell, entity);
    if (!read_coefficients()) return;
    std::array<bool, point_count> known{};
    for (int q = 0; q < point_count; ++q) known[q] = sample(q, 0, zeros_[q]);

    for (const double signed_size : sizes) {
      const int q = next_ % point_count;
      ++next_;
      if (!known[q] || !sample(q, signed_size, other_)) continue;
      const double size = std::abs(signed_size);
      int i = differing_slope(zeros_[q], other_, 1e-8 + 1e-14 * size);
      if (i < 0) i = differing_value(zeros_[q], other_, size);
      if (i >= 0)
        throw InputError(
            fmt::format("{} is declared {}, but at {} its {} is not affine in u and grad u (tried at a state of size "
                        "{:g}); leave the declaration out, and Newton's method will solve it",
                        name(), term_.options.linear ? "linear" : "constant_tangent", where(q), part(i), size));
    }
    for (int q = 1; term_.options.constant_tangent && known[0] && q < point_count; ++q) {
      if (const int i = known[q] ? differing_slope(zeros_[0], zeros_[q], 1e-8) : -1; i >= 0)
        throw InputError(
            fmt::format("{} is declared constant_tangent, but the derivative of its {} differs between {} and {} in "
                        "one cell; declare it only linear",
                        name(), part(i), where(0), where(q)));
    }
  }

 private:
  /// Puts points inside the entity, each drawn toward another of its vertices.
  void place(Index cell, int entity) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    const std::vector<int>& vertices = reference.entities[entity].vertices;
    for (Point& point : points_) {
      const std::size_t near = next_ % vertices.size();
      ++next_;
      Point sum;
      double total = 0;
      for (std::size_t v = 0; v < vertices.size(); ++v) {
        const double weight = scattered(draws_++) + (v == near ? 2.0 * vertices.size() : 0);
        sum += weight * reference.vertices[vertices[v]];
        total += weight;
      }
      point = sum / total;
    }
    mesh_.map(cell, points_, mapped_);
    normals_.clear();
    for (int q = 0; term_.on_facets && q < point_count; ++q) {
      const Point normal = dot(reference.normal(entity), inverse(mapped_.jacobians[q]));
      normals_.push_back(normal / norm(normal));
    }
    sites_ = {&mesh_, cell, points_, mapped_.positions, normals_};
    ++next_;
  }

  bool read_coefficients() {
    const std::vector<Coefficient>& coefficients = term_.options.coefficients;
    data_.resize(point_count, static_cast<int>(coefficients.size()));
    try {
      for (int i = 0; i < data_.columns(); ++i) coefficients[i].evaluate(sites_, data_.column(i));
    } catch (...) {
      return false;
    }
    return true;
  }

  /// At point q, and a state whose values have the sign and about the size of `size`. Its gradients point anywhere.
  bool sample(int q, double size, Sample& result) {
    result.state.assign(size_, 1);
    for (int j = 0; size != 0 && j < size_; ++j) {
      const double draw = scattered(draws_++);
      if (j % jet <= mesh_.dimension()) result.state(j, 0) = size * (j % jet == 0 ? 0.5 + draw : 4 * draw - 2);
    }
    result.terms.resize(size_, 1);
    result.tangent.resize(size_ * size_, 1);
    const Sites site{&mesh_,
                     sites_.cell,
                     sites_.reference.subspan(q, 1),
                     sites_.positions.subspan(q, 1),
                     normals_.empty() ? sites_.normals : sites_.normals.subspan(q, 1),
                     &term_.options.coefficients};
    const ConstDenseView data =
        data_.columns() > 0 ? std::as_const(data_).block(q, 0, 1, data_.columns()) : ConstDenseView{nullptr, 1, 0, 1};
    try {
      term_.integrand->terms(site, data, result.state, result.terms);
      term_.integrand->tangent(site, data, result.state, result.tangent);
    } catch (...) {
      return false;
    }
    return are_finite(result.terms.entries()) && are_finite(result.tangent.entries());
  }

  std::string name() const {
    return fmt::format("term {} of the problem, on the {} '{}',", number_ + 1, term_.on_facets ? "facets" : "cells",
                       fmt::join(term_.on.groups, "', '"));
  }
  std::string where(int q) const { return to_string(sites_.positions[q], mesh_.dimension()); }
  static const char* part(int i) { return i % jet == 0 ? "source" : "flux"; }

  const Problem::Term& term_;
  int number_;
  int size_;
  const Mesh& mesh_;
  int next_ = 0, draws_ = 0;
  std::array<Point, point_count> points_;
  MappedPoints mapped_;
  std::vector<Point> normals_;
  Sites sites_;
  Dense data_;
  std::array<Sample, point_count> zeros_;
  Sample other_;
};

/// Up to patch_count of the owned cells or facets on which a term acts, spread over their list. Collective.
std::vector<Index> some_patches(const Problem::Term& term, const Mesh& mesh) {
  const int dimension = mesh.dimension() - (term.on_facets ? 1 : 0);
  const std::vector<bool> selected = mesh.select(term.on, dimension);
  const std::vector<bool> beside = term.on_facets ? mesh.select(term.options.beside, mesh.dimension()) : selected;
  std::vector<Index> all;
  for (Index entity = mesh.first_entity(dimension), end = mesh.first_entity(dimension + 1); entity < end; ++entity) {
    if (!selected[entity]) continue;
    const Index cell = mesh.entity_cells(entity)[0];
    if (cell < mesh.owned_cell_count() && beside[mesh.entity_of(cell)]) all.push_back(entity);
  }
  if (all.size() <= patch_count) return all;
  std::vector<Index> some;
  for (int i = 0; i < patch_count; ++i)
    some.push_back(all[static_cast<std::size_t>((i + scattered(i)) / patch_count * all.size())]);
  return some;
}

}  // namespace

void check_claims(const Problem& problem, const Mesh& mesh) {
  std::vector<std::vector<Index>> patches;
  for (const Problem::Term& term : problem.terms())
    patches.push_back(term.options.linear || term.options.constant_tangent ? some_patches(term, mesh)
                                                                           : std::vector<Index>{});
  collectively(mesh.comm(), [&] {
    for (int term = 0; term < std::ssize(patches); ++term) {
      Trial trial(problem, term, mesh);
      for (const Index entity : patches[term]) {
        const Index cell = mesh.entity_cells(entity)[0];
        trial.run(cell, local_entity(mesh, cell, entity));
      }
    }
  });
}

void check_against_fields(const Problem& problem, const Space& space) {
  const std::vector<FieldOptions>& fields = space.options().fields;
  if (fields.empty()) return;
  if (component_count(fields) != problem.components())
    throw InputError(fmt::format("the problem has {} components, but the fields of its space have {} in all",
                                 problem.components(), component_count(fields)));
  const Layout layout(space, problem.components());
  const auto require_continuous = [&](int component, const char* what) {
    if (!layout.is_continuous(component))
      throw InputError(
          fmt::format("component {} has {}, but its field '{}' is discontinuous and has no unknowns on facets; name "
                      "only components of continuous fields",
                      component, what, fields[layout.field_of(component)].name));
  };
  for (const Problem::Prescription& given : problem.prescriptions())
    require_continuous(given.component, "prescribed values");
  for (const Problem::Jump& jump : problem.jumps()) require_continuous(jump.component, "a jump");
  if (layout.is_uniform() || (problem.symmetries().empty() && problem.is_vector() != true)) return;
  if (fields[0].components < space.mesh().dimension() || fields[0].continuity != Continuity::continuous)
    throw InputError(
        fmt::format("symmetry and set_vector() act on the first field, but '{}' is no continuous vector; list the "
                    "velocity or the displacement first",
                    fields[0].name));
}

}  // namespace lobatto::detail
