#include <lobatto/estimate/bound/values.hpp>

#include <algorithm>

#include <lobatto/element/orthonormal.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_values.hpp>

// The misfit e on a vertex, edge or face S extends into a cell as t^m e(l / t), where l are the barycentric coordinates
// of S and t is their sum. Inclusion and exclusion over the prescribed entities of each cell joins these cones to a
// continuous function, provided that the power m is the same everywhere. The best of a range of powers is taken.

namespace lobatto::detail {
namespace {

constexpr std::array powers{1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 13.0, 16.0, 20.0, 26.0, 32.0, 42.0};
using ByPower = std::array<double, powers.size()>;

/// The mean of t^exponent over a simplex of dimension d, for an entity of dimension s.
double mean_power(int d, int s, double exponent) {
  double mean = 1;
  for (int k = s + 1; k <= d; ++k) mean *= k / (k + exponent);
  return mean;
}

class Cones {
 public:
  Cones(const Problem& problem, const Field& field, const Certifiable& data)
      : problem_(problem), field_(field), data_(data), values_(field.space()), placer_(field.mesh()) {
    for (const Problem::Prescription& prescription : problem.prescriptions()) {
      auto& gradient = gradients_.emplace_back();
      for (int axis = 0; prescription.value.formula() && axis < field.mesh().dimension(); ++axis)
        gradient.push_back(prescription.value.formula()->derivative(axis));
    }
  }

  /// The sum of the energy norms of a cell's cones, each as often as it counts.
  ByPower norms(Index cell) {
    const ReferenceCell& reference = reference_cell(field_.mesh().cell_shape(cell));
    const auto entities = field_.mesh().cell_entities(cell);
    std::array<int, max_cell_entities> counts{};
    for (int e = 0; e < reference.interior(); ++e)
      if (data_.prescription[entities[e]] >= 0)
        for (const int part : reference.entities[e].closure)
          counts[part] += (reference.entities[e].dimension - reference.entities[part].dimension) % 2 == 0 ? 1 : -1;
    ByPower sums{};
    for (int e = 0; e < reference.interior(); ++e) {
      if (counts[e] == 0) continue;
      values_.enter(cell);
      const ByPower energy = energies(e, data_.prescription[entities[e]]);
      for (std::size_t k = 0; k < powers.size(); ++k) sums[k] += std::abs(counts[e]) * std::sqrt(energy[k]);
    }
    return sums;
  }

 private:
  /// The derivative of a prescribed value along a reference direction: exact for a formula, and else by differences.
  std::vector<double> slopes(int condition, const Sites& sites, const Point& direction, const Point& in_space) {
    std::vector<double> result(sites.size(), 0.0), part(sites.size());
    int axis = 0;
    for (const Formula& derivative : gradients_[condition]) {
      derivative.evaluate(sites.positions, {}, part);
      for (int q = 0; q < sites.size(); ++q) result[q] += in_space[axis] * part[q];
      ++axis;
    }
    if (axis > 0 && std::ranges::all_of(result, [](double slope) { return std::isfinite(slope); })) return result;

    constexpr double step = 4e-6;
    std::ranges::fill(result, 0.0);
    for (const double shift : {step, -step}) {
      std::vector<Point> points(sites.reference.begin(), sites.reference.end());
      for (Point& x : points) x += shift * direction;
      problem_.prescriptions()[condition].value.evaluate(placer_.place(sites.cell, points), part);
      for (int q = 0; q < sites.size(); ++q) result[q] += part[q] / (2 * shift);
    }
    return result;
  }

  /// The gradient of a cone is t^(m - 1) (m radial + across), where both vectors depend on l / t alone.
  ByPower energies(int e, int condition) {
    const Mesh& mesh = field_.mesh();
    const ReferenceCell& reference = values_.reference();
    const ReferenceEntity& entity = reference.entities[e];
    const int d = reference.dimension,
              degree = std::max(2 * field_.space().cell_degree(values_.cell()) + 9, values_.data_degree());
    values_.place(e, degree);
    values_.gather(field_, coefficients_);
    values_.sample(coefficients_, jets_);
    const Sites sites = values_.sites();
    std::vector<double> given(sites.size());
    problem_.prescriptions()[condition].value.evaluate(sites, given);

    const auto hat_gradient = [&](int v) { return dot(barycentric_gradient(d, v), values_.inverse_jacobian(0)); };
    Point rise;
    for (const int v : entity.vertices) rise += hat_gradient(v);
    std::vector<Point> across(sites.size());
    for (int i = 1; i <= entity.dimension; ++i) {
      const int from = entity.vertices[0], to = entity.vertices[i];
      const auto vertices = mesh.cell_entities(values_.cell());
      const Point edge = mesh.position(vertices[to]) - mesh.position(vertices[from]), gradient = hat_gradient(to);
      const auto along = slopes(condition, sites, reference.vertices[to] - reference.vertices[from], edge);
      for (int q = 0; q < sites.size(); ++q)
        across[q] += (along[q] - dot(edge, Point{jets_(1, q), jets_(2, q), jets_(3, q)})) *
                     (gradient - barycentric(to, sites.reference[q]) * rise);
    }

    const Matrix3& diffusion = data_.diffusion[values_.cell()];
    const Quadrature& rule = quadrature(entity.shape, degree);
    Point by_order;  // The coefficients of 1, m and m^2.
    for (int q = 0; q < sites.size(); ++q) {
      const Point radial = (given[q] - jets_(0, q)) * rise, flux = diffusion * across[q];
      by_order += rule.weights[q] * Point{dot(across[q], flux), 2 * dot(radial, flux), dot(radial, diffusion * radial)};
    }
    const double ratio = values_.volume_ratio() * reference.measure / reference_cell(entity.shape).measure;
    ByPower result;
    std::ranges::transform(powers, result.begin(), [&](double m) {
      return ratio * mean_power(d, entity.dimension, 2 * m - 2) * std::max(dot(by_order, Point{1, m, m * m}), 0.0);
    });
    return result;
  }

  const Problem& problem_;
  const Field& field_;
  const Certifiable& data_;
  CellValues values_;
  RulePlacer placer_;
  std::vector<std::vector<Formula>> gradients_;  ///< By prescription; empty unless it is a formula.
  std::vector<double> coefficients_;
  Dense jets_;
};

}  // namespace

std::vector<double> prescribed_value_energies(const Problem& problem, const Field& field, const Certifiable& data) {
  const Mesh& mesh = field.mesh();
  std::vector<std::pair<Index, ByPower>> norms;
  ByPower totals{};
  collectively(mesh.comm(), [&] {
    Cones cones(problem, field, data);
    for (const Index cell : cells_by_degree(field.space())) {
      const ByPower own = cones.norms(cell);
      if (own == ByPower{}) continue;
      norms.emplace_back(cell, own);
      for (std::size_t k = 0; k < powers.size(); ++k) totals[k] += own[k] * own[k];
    }
  });
  all_reduce(mesh.comm(), std::span<double>(totals), MPI_SUM);
  const auto best = std::ranges::min_element(totals) - totals.begin();
  std::vector<double> energies(mesh.owned_cell_count(), 0.0);
  for (const auto& [cell, own] : norms) energies[cell] = own[best] * own[best];
  return energies;
}

}  // namespace lobatto::detail
