#include <algorithm>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/physics/singular_places.hpp>

namespace lobatto::detail {
namespace {

using Cause = SingularPlace::Cause;

bool is_concentrated(const SingularPlace& place) {
  return place.cause == Cause::point_load || place.cause == Cause::point_support;
}

/// For each place, the force that the body takes there, beyond what supported facets take, over all loads and
/// reactions.
std::vector<double> force_shares(const std::vector<SingularPlace>& places, const Problem& problem, const Field& u) {
  const Space& space = u.space();
  const Mesh& mesh = u.mesh();
  const int m = u.components();
  const Layout& layout = u.layout();
  const std::vector<double> loads = residual(problem, Field(space, m)), reactions = residual(problem, u);
  std::vector<double> forces(loads.size());
  subtract_loads(problem, space, forces);
  u.layout().halo().combine(std::span(forces), MPI_SUM);
  std::ranges::transform(reactions, forces, forces.begin(), std::minus());
  const Constraints facets(problem, space, Constraints::Scope::facets);
  facets.sum_copies(forces);
  facets.to_frames(forces);

  std::vector<double> shares(places.size() + 1);  // The last is the whole.
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex) {
    if (!mesh.owns(vertex)) continue;
    double force = 0;
    for (Index i = layout.first(vertex); i < layout.first(vertex + 1); ++i) {
      shares.back() += std::abs(loads[i]) + std::abs(reactions[i]);
      force += facets.is_fixed(i) ? 0 : std::abs(forces[i]);
    }
    for (std::size_t k = 0; k < places.size(); ++k)
      if (is_concentrated(places[k]) && force > 1e-12 * shares.back() && places[k].holds(mesh.position(vertex)))
        shares[k] += force;
  }
  all_reduce(mesh.comm(), std::span(shares), MPI_SUM);
  // Where a support only moves the body, all forces are round-off: compare with those that would move it alone.
  Field moved(space, m);
  Constraints(problem, space).impose(moved);
  double resisting = 0;
  for (const double force : residual(problem, moved)) resisting = std::max(resisting, std::abs(force));
  const double whole = shares.back() + 1e-4 * max(mesh.comm(), resisting);
  for (double& share : shares) share = whole > 0 ? share / whole : 0;
  return shares;
}

/// Sizes of the flux in a cell at a place.
enum Size { change, near, middle, noise, size_count };

class FluxProbe {
 public:
  FluxProbe(const Problem& problem, const Field& u, const Field& better)
      : u_(u), better_(better), values_(u.space()), terms_(problem, u.mesh()) {}

  /// Raises the sizes to those in one cell.
  void measure(const Location& location, std::span<double> sizes) {
    values_.enter(location.cell);
    if (!terms_.choose(values_, values_.reference().interior())) return;
    const Point centre = values_.reference().centre(),
                beside = location.reference + 1e-6 * (centre - location.reference);
    const Dense state = state_of(u_, centre), rest(state.rows(), 1);
    Dense stirred = rest;
    for (int j = 0; j < state.rows(); ++j)
      stirred(1, 0) += 1e-7 * std::abs(state(j, 0)) / (j % jet == 0 ? u_.mesh().diameter() : 1);
    try {
      const Matrix3 there = flux(beside, state_of(u_, beside));
      const std::array found{flux(beside, state_of(better_, beside)) - there, there, flux(centre, state),
                             flux(centre, stirred) - flux(centre, rest)};
      for (int k = 0; k < size_count; ++k)
        sizes[k] = std::max(sizes[k], norm(generate<3>([&](int c) { return norm(found[k][c]); })));
    } catch (const InputError&) {  // The data itself is infinite there.
      sizes[change] = std::numeric_limits<double>::infinity();
    }
  }

 private:
  Dense state_of(const Field& field, const Point& xi) {
    field.sample(values_.cell(), {&xi, 1}, samples_);
    Dense state(jet * field.components(), 1);
    for (int c = 0; c < field.components(); ++c) {
      state(jet * c, 0) = samples_.values[c];
      std::ranges::copy(samples_.gradients[c].entries, &state(jet * c + 1, 0));
    }
    return state;
  }

  Matrix3 flux(const Point& xi, const Dense& state) {
    u_.mesh().map(values_.cell(), {&xi, 1}, mapped_);
    terms_.read({&u_.mesh(), values_.cell(), {&xi, 1}, mapped_.positions});
    const Dense& terms = terms_.terms(state);
    Matrix3 result;
    for (int c = 0; c < u_.components(); ++c)
      for (int k = 0; k < 3; ++k) result[c][k] = terms(jet * c + 1 + k, 0);
    return result;
  }

  const Field &u_, &better_;
  CellValues values_;
  CellTerms terms_;
  FieldSamples samples_;
  MappedPoints mapped_;
};

/// A column of sizes for each place.
Dense flux_sizes(const std::vector<SingularPlace>& places, const Problem& problem, const Field& u,
                 const Field& better) {
  Dense sizes(size_count, static_cast<int>(places.size()));
  FluxProbe probe(problem, u, better);
  collectively(u.mesh().comm(), [&] {
    for (int k = 0; k < sizes.columns(); ++k)
      for (const Point& x : places[k].probes)
        for (const Location& location : locate(u.mesh(), x)) probe.measure(location, sizes.column(k));
  });
  all_reduce(u.mesh().comm(), sizes.entries(), MPI_MAX);
  return sizes;
}

/// From the degree p to p + 2, the flux of r^a at r = 0 grows by about the fraction 4 (1 - a) / p, which is far more
/// than is asked here. A singular element holds the growth itself.
bool grows(const SingularPlace& place, std::span<const double> sizes) {
  const double size = std::max({sizes[near], sizes[middle], sizes[noise]});
  return sizes[change] > 0.03 * std::max(1 - place.exponent, 0.1) * size ||
         sizes[near] > 10 * std::max(sizes[middle], sizes[noise]);
}

}  // namespace

std::vector<SingularPlace> excited_places(const std::vector<SingularPlace>& places, const Problem& problem,
                                          const Field& u, const Field* better) {
  constexpr double balanced_within = 1e-4;
  const std::vector<double> shares =
      std::ranges::any_of(places, is_concentrated) ? force_shares(places, problem, u) : std::vector<double>{};
  const Dense sizes = better != nullptr && !places.empty() ? flux_sizes(places, problem, u, *better) : Dense();
  std::vector<SingularPlace> excited;
  for (int k = 0; k < std::ssize(places); ++k) {
    const SingularPlace& place = places[k];
    if (is_concentrated(place) ? shares[k] > balanced_within
                               : place.has_infinite_energy() || better == nullptr || grows(place, sizes.column(k)))
      excited.push_back(place);
  }
  return excited;
}

}  // namespace lobatto::detail
