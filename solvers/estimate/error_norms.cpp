#include <lobatto/estimate/error_norms.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// A rule on the cones from `apex` over the facets of a reference cell. Along the rays it is composite, with pieces
/// that shrink geometrically towards the apex or the facet, down to the fraction `finest`.
Quadrature cone_rule(const ReferenceCell& cell, const Point& apex, bool towards_apex, int degree, double finest) {
  constexpr double ratio = 0.12;
  const Quadrature& line = quadrature(Shape::line, degree + cell.dimension);
  Quadrature rule;
  for (int facet = cell.first_facet(); facet < cell.interior(); ++facet) {
    const Point along = cell.dimension > 1 ? cell.tangent(facet, 0) : identity[1];
    const Point across = cell.dimension > 2 ? cell.tangent(facet, 1) : identity[2];
    const double scale = std::abs(dot(cross(along, across), cell.embed(facet, {}) - apex));
    if (scale < 1e-12) continue;
    const Quadrature& base = quadrature(cell.entities[facet].shape, degree);
    for (double end = 1; end > 0;) {
      const double start = end * ratio > finest ? end * ratio : 0;
      for (int i = 0; i < line.size(); ++i) {
        const double s = start + (end - start) * line.points[i][0], t = towards_apex ? s : 1 - s;
        for (int j = 0; j < base.size(); ++j) {
          rule.points.push_back(apex + t * (cell.embed(facet, base.points[j]) - apex));
          rule.weights.push_back(scale * std::pow(t, cell.dimension - 1) * (end - start) * line.weights[i] *
                                 base.weights[j]);
        }
      }
      end = start;
    }
  }
  return rule;
}

class ErrorIntegrals {
 public:
  /// The squared norms of the error, then of the exact solution: in energy, of the gradient, of the value.
  std::array<double, 6> sums{};

  ErrorIntegrals(const Problem& problem, const Field& field, const std::vector<Formula>& exact)
      : field_(field), values_(field.space()), terms_(problem, field.mesh()) {
    for (const Formula& u : exact) {
      exact_.push_back(u);
      for (int axis = 0; axis < 3; ++axis) exact_.push_back(axis < field.mesh().dimension() ? u.derivative(axis) : 0);
    }
  }

  void add_cell(Index cell) {
    values_.enter(cell);
    values_.gather(field_, coefficients_);
    const ReferenceCell& reference = values_.reference();
    const int degree = values_.data_degree() + 5;
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
      if (!terms_.choose(values_, facet)) continue;
      values_.place(facet, degree);
      integrate(false, true);
    }

    const bool has_terms = terms_.choose(values_, reference.interior());
    const Quadrature graded = graded_rule(degree);
    if (graded.size() == 0) {
      values_.place(reference.interior(), degree);
      integrate(true, has_terms);
    }
    constexpr int batch = 1000;
    for (int first = 0; first < graded.size(); first += batch) {
      const int last = std::min(first + batch, graded.size());
      const Quadrature part{{graded.points.begin() + first, graded.points.begin() + last},
                            {graded.weights.begin() + first, graded.weights.begin() + last}};
      values_.place(part);
      integrate(true, has_terms);
    }
  }

 private:
  /// A rule graded towards the vertices where the exact gradient grows without bound. Empty if there are none.
  Quadrature graded_rule(int degree) {
    const Mesh& mesh = field_.mesh();
    const ReferenceCell& reference = values_.reference();
    if (field_.space().element(values_.cell()).singular != Singular::none) return {};
    // Closer to a vertex than this fraction of the cell, positions are lost in round-off.
    const auto resolution = [&](int v) {
      return 1e-13 * norm(mesh.position(mesh.cell_entities(values_.cell())[v])) /
             (values_.relative_size() * mesh.diameter());
    };

    std::vector<Point> probes;
    for (const Point& vertex : reference.vertices)
      for (const double distance : {1e-3, 1e-5, 1e-7})
        probes.push_back(vertex + distance * (reference.centre() - vertex));
    mesh.map(values_.cell(), probes, mapped_);
    evaluate_exact(mapped_.positions);
    std::vector<int> singular;
    double finest = 1e-16;
    for (int v = 0; v < reference.vertex_count(); ++v) {
      std::array<double, 3> slopes{};
      for (int i = 0; i < 3; ++i)
        for (int k = 0; k < jets_.rows(); ++k) slopes[i] += k % jet == 0 ? 0 : std::abs(jets_(k, 3 * v + i));
      if (!(slopes[1] > 1.1 * slopes[0] && slopes[2] > 1.1 * slopes[1])) continue;
      singular.push_back(v);
      finest = std::max(finest, resolution(v));
    }
    if (singular.empty()) return {};
    const int graded_degree = std::min(degree, 2 * field_.space().cell_degree(values_.cell()) + 7);
    if (singular.size() > 1)
      return cone_rule(reference, reference.centre(), false, graded_degree, std::max(finest, 1e-13));
    // In 3D the volume near a vertex shrinks so fast that a few layers are enough.
    return cone_rule(reference, reference.vertices[singular[0]], true, graded_degree,
                     std::max(finest, reference.dimension == 3 ? 1e-3 : 1e-13));
  }

  void evaluate_exact(std::span<const Point> positions) {
    column_.resize(positions.size());
    jets_.resize(static_cast<int>(exact_.size()), static_cast<int>(positions.size()));
    for (int k = 0; k < jets_.rows(); ++k) {
      exact_[k].evaluate(positions, {}, column_);
      for (int q = 0; q < jets_.columns(); ++q) jets_(k, q) = column_[q];
    }
  }

  void integrate(bool in_cell, bool has_terms) {
    values_.sample(coefficients_, errors_);
    evaluate_exact(values_.sites().positions);
    const Dense* tangent = nullptr;
    if (has_terms) {
      terms_.read_for_tangent(values_.sites());
      tangent = &terms_.tangent(errors_);
    }
    for (int q = 0; q < values_.point_count(); ++q) {
      if (!std::isfinite(dot_product(jets_.column(q), jets_.column(q))))
        throw InputError(fmt::format("the exact value or its gradient is not a finite number at {}",
                                     to_string(values_.sites().positions[q], field_.mesh().dimension())));
      for (int k = 0; k < jets_.rows(); ++k) errors_(k, q) -= jets_(k, q);
      const double weight = values_.weights()[q];
      for (const int part : {0, 3}) {
        const std::span<const double> u = part == 0 ? errors_.column(q) : jets_.column(q);
        for (int k = 0; in_cell && k < jets_.rows(); ++k) sums[part + (k % jet == 0 ? 2 : 1)] += weight * u[k] * u[k];
      }
    }
    if (tangent == nullptr) return;
    sums[0] += weighted_energy(*tangent, errors_, values_.weights());
    sums[3] += weighted_energy(*tangent, jets_, values_.weights());
  }

  const Field& field_;
  CellValues values_;
  CellTerms terms_;
  std::vector<Formula> exact_;  ///< As a jet.
  std::vector<double> coefficients_, column_;
  MappedPoints mapped_;
  Dense jets_, errors_;
};

Magnitude magnitude(double error_squared, double exact_squared) {
  const double error = std::sqrt(std::abs(error_squared));
  return {error, exact_squared > 0 ? error / std::sqrt(exact_squared) : std::nan("")};
}

}  // namespace

ErrorNorms error_norms(const Problem& problem, const Field& field, const std::vector<Formula>& exact) {
  if (std::ssize(exact) != field.components())
    throw InputError(
        fmt::format("the exact solution has {} components and the field {}", exact.size(), field.components()));
  if (std::ranges::any_of(exact, &Formula::uses_normal))
    throw InputError("the exact solution may not use the normal nx, ny, nz");
  ErrorIntegrals integrals(problem, field, exact);
  collectively(field.mesh().comm(), [&] {
    for (const Index cell : cells_by_degree(field.space())) integrals.add_cell(cell);
  });
  auto& s = integrals.sums;
  all_reduce(field.mesh().comm(), std::span<double>(s), MPI_SUM);
  return {magnitude(s[0], s[3]), magnitude(s[1] + s[2], s[4] + s[5]), magnitude(s[2], s[5])};
}

}  // namespace lobatto
