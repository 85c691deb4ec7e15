#include <lobatto/estimate/bound/residual.hpp>

#include <algorithm>
#include <numbers>
#include <numeric>

#include <lobatto/algebra/solve.hpp>
#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/estimate/bound/fluxes.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

using std::numbers::pi;

/// The affine map of a simplex.
struct Simplex {
  Simplex(const Mesh& mesh, Index cell) : dimension(mesh.dimension()) {
    const auto vertices = mesh.cell_entities(cell);
    for (int k = 0; k < dimension; ++k) edges[k] = mesh.position(vertices[k + 1]) - mesh.position(vertices[0]);
    measure = std::abs(determinant(edges)) * reference_cell(mesh.cell_shape(cell)).measure;
    inverse_jacobian = inverse(transpose(edges));
    piola = (1 / measure) * (transpose(edges) * FluxSpace::frame(dimension));
  }

  Point hat_gradient(int vertex) const { return dot(barycentric_gradient(dimension, vertex), inverse_jacobian); }

  /// In the coordinates in which the diffusion is the identity.
  double diameter(const Matrix3& diffusion) const {
    const Matrix3 metric = inverse(diffusion);
    double longest = 0;
    for (int i = 0; i < dimension; ++i)
      for (int j = -1; j < i; ++j) {
        const Point edge = j < 0 ? edges[i] : edges[i] - edges[j];
        longest = std::max(longest, dot(edge, metric * edge));
      }
    return std::sqrt(longest);
  }

  int dimension;
  Matrix3 edges = identity;  ///< From vertex 0, as rows.
  double measure;
  Matrix3 inverse_jacobian;
  Matrix3 piola;  ///< From the coefficients of a flux to its components in space.
};

class ResidualMaker {
 public:
  ResidualMaker(const Problem& problem, const Field& field, const Certifiable& data)
      : field_(field), data_(data), values_(field.space()), terms_(problem, field.mesh()), placer_(field.mesh()) {}

  CellResidual make(Index cell, int flux_degree) {
    values_.enter(cell);
    const Simplex simplex(field_.mesh(), cell);
    const Matrix3& diffusion = data_.diffusion[cell];
    CellResidual residual{flux_degree, flux_degree,
                          simplex.measure * (transpose(simplex.piola) * (inverse(diffusion) * simplex.piola))};
    project_flux(simplex, residual);

    // Poincare's constant is far too large for what remains of the data above a high degree. So the degree rises until
    // that part is small beside the error, of which `scale` is a rough measure that affects only the sharpness.
    const int highest = simplex.dimension == 2 ? std::min(flux_degree + 16, 30) : std::max(flux_degree + 2, 14);
    const double diameter = simplex.diameter(diffusion);
    for (residual.data_degree += has_constant_source() ? 0 : 2;; residual.data_degree += 2) {
      const Sizes sizes = read_data(simplex, diameter, residual);
      const double scale = sizes.residual / (residual.flux_degree + 1);
      if (residual.oscillation <= 0.02 * scale + 1e-13 * sizes.data || residual.data_degree + 2 > highest) break;
    }
    return residual;
  }

 private:
  /// Norms of the data and of the residual, weighted as the oscillation is.
  struct Sizes {
    double data = 0, residual = 0;
  };

  const ReferenceCell& reference() const { return values_.reference(); }

  void project_flux(const Simplex& simplex, CellResidual& residual) {
    const int d = simplex.dimension, degree = field_.space().cell_degree(values_.cell()) - 1;
    values_.place(reference().interior(), 2 * degree);
    values_.gather(field_, coefficients_);
    values_.sample(coefficients_, jets_);
    const Matrix3 pull = (1 / simplex.measure) * inverse(simplex.piola);
    weighted_.resize(d, values_.point_count());
    for (int q = 0; q < values_.point_count(); ++q) {
      const Point gradient{jets_(1, q), jets_(2, q), jets_(3, q)};
      const Point flux = values_.weights()[q] * (data_.diffusion[values_.cell()] * gradient), pulled = pull * flux;
      residual.energy += dot(flux, gradient);
      for (int axis = 0; axis < d; ++axis) weighted_(axis, q) = pulled[axis];
    }
    const Dense& table = orthonormal_values(reference().shape, reference().interior(), degree, 2 * degree);
    residual.flux.resize(static_cast<std::size_t>(d) * table.columns());
    multiply(1, weighted_, Op::plain, table, Op::plain, 0, DenseView{residual.flux.data(), d, table.columns(), d});

    const ConstDenseView divergence = FluxSpace::of(reference().shape, residual.flux_degree).divergence();
    divergence_.resize(polynomial_count(d, degree - 1));
    multiply(1 / simplex.measure, divergence.block(0, 0, static_cast<int>(divergence_.size()), d * table.columns()),
             Op::plain, residual.flux, 0, divergence_);
  }

  /// Reads minus the source of an entity's terms into samples_. False if it has none.
  bool sample(int entity, int rule_degree) {
    if (!terms_.choose(values_, entity)) return false;
    const Sites sites = placer_.place(values_.cell(), entity, rule_degree);
    terms_.read(sites);
    jets_.assign(jet, sites.size());
    const Dense& terms = terms_.terms(jets_);
    samples_.resize(sites.size());
    for (int q = 0; q < sites.size(); ++q) samples_[q] = -terms(0, q);
    return true;
  }

  bool has_constant_source() {
    sample(reference().interior(), 2);
    return std::ranges::count(samples_, samples_[0]) == std::ssize(samples_);
  }

  double mean_square(const Quadrature& rule) const {
    double sum = 0, measure = 0;
    for (int q = 0; q < rule.size(); ++q) {
      sum += rule.weights[q] * samples_[q] * samples_[q];
      measure += rule.weights[q];
    }
    return sum / measure;
  }

  /// Integrates the samples times each hat function against the polynomials of an entity with the given measure, and
  /// leaves in samples_ what their projection misses.
  void take_moments(const Quadrature& rule, const Dense& polynomials, double measure, DenseView moments) {
    const double ratio = measure / std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
    weighted_.resize(rule.size(), moments.columns);
    for (int v = 0; v < moments.columns; ++v)
      for (int q = 0; q < rule.size(); ++q)
        weighted_(q, v) = ratio * rule.weights[q] * barycentric(v, rule.points[q]) * samples_[q];
    multiply(1, polynomials, Op::transposed, weighted_, Op::plain, 0, moments);
    coefficients_.assign(moments.rows, 0.0);
    for (int v = 0; v < moments.columns; ++v)
      for (int i = 0; i < moments.rows; ++i) coefficients_[i] += moments(i, v);
    multiply(-1 / measure, polynomials, Op::plain, coefficients_, 1, samples_);
  }

  Sizes read_data(const Simplex& simplex, double diameter, CellResidual& residual) {
    const int d = simplex.dimension, interior = reference().interior();
    const int rule_degree = std::max(2 * residual.data_degree + 1, values_.data_degree());
    const Quadrature& rule = quadrature(reference().shape, rule_degree);
    const Dense& polynomials = orthonormal_values(reference().shape, interior, residual.data_degree - 1, rule_degree);
    const auto weighted_norm = [&] { return diameter / pi * std::sqrt(simplex.measure * mean_square(rule)); };

    sample(interior, rule_degree);
    const Point mean_flux = simplex.piola * Point{residual.flux[0], residual.flux[1], d == 3 ? residual.flux[2] : 0};
    for (int v = 0; v <= d; ++v) {
      double load = 0;
      for (int q = 0; q < rule.size(); ++q) load += rule.weights[q] * barycentric(v, rule.points[q]) * samples_[q];
      residual.imbalance[v] = simplex.measure * (load / reference().measure - dot(mean_flux, simplex.hat_gradient(v)));
    }
    Sizes sizes{weighted_norm()};
    multiply(1, polynomials.block(0, 0, rule.size(), static_cast<int>(divergence_.size())), Op::plain, divergence_, 1,
             samples_);
    sizes.residual = weighted_norm();
    sizes.data += sizes.residual;
    residual.source.resize(polynomials.columns(), d + 1);
    take_moments(rule, polynomials, simplex.measure, residual.source);
    residual.oscillation = weighted_norm();

    residual.given = {};
    for (int facet = reference().first_facet(); facet < interior; ++facet)
      if (data_.prescription[field_.mesh().cell_entities(values_.cell())[facet]] < 0 && sample(facet, rule_degree + 4))
        sizes.data += read_flux(simplex, diameter, facet, rule_degree + 4, residual);
    return sizes;
  }

  /// From the samples of a facet. Returns their weighted norm.
  double read_flux(const Simplex& simplex, double diameter, int facet, int rule_degree, CellResidual& residual) {
    const int d = simplex.dimension;
    const Quadrature& rule = entity_quadrature(reference().shape, facet, rule_degree);
    const Dense& polynomials = orthonormal_values(reference().shape, facet, residual.data_degree, rule_degree);
    const int modes = polynomials.columns(), first = (facet - reference().first_facet()) * modes;
    const double area = d * simplex.measure * norm(simplex.hat_gradient(opposite_vertex(reference(), facet)));
    // The trace inequality, with Poincare's, for a function less its mean over the cell.
    const double weight = area * diameter * std::sqrt((1 / (pi * pi) + 2 / (d * pi)) / simplex.measure);
    const double size = weight * std::sqrt(mean_square(rule));

    if (residual.given.rows() == 0) residual.given.assign((d + 1) * modes, d + 1);
    for (double& value : samples_) value = -value;
    take_moments(rule, polynomials, area, residual.given.block(first, 0, modes, d + 1));
    for (int v = 0; v <= d; ++v) residual.imbalance[v] -= residual.given(first, v);
    residual.oscillation += weight * std::sqrt(mean_square(rule));
    return size;
  }

  const Field& field_;
  const Certifiable& data_;
  CellValues values_;
  CellTerms terms_;
  RulePlacer placer_;
  std::vector<double> coefficients_, samples_, divergence_;
  Dense jets_, weighted_;
};

/// The term K grad u . grad v, with a matrix for each cell.
class CellwiseDiffusion final : public Integrand {
 public:
  explicit CellwiseDiffusion(std::span<const Matrix3> diffusion) : diffusion_(diffusion) {}

  void terms(const Sites& sites, ConstDenseView /*data*/, ConstDenseView state, DenseView terms) const override {
    for (int q = 0; q < terms.columns; ++q) {
      const Point flux = diffusion_[sites.cell] * Point{state(1, q), state(2, q), state(3, q)};
      for (int i = 0; i < jet; ++i) terms(i, q) = i > 0 ? flux[i - 1] : 0;
    }
  }

  void tangent(const Sites& sites, ConstDenseView /*data*/, ConstDenseView /*state*/,
               DenseView tangent) const override {
    for (int q = 0; q < tangent.columns; ++q)
      for (int i = 0; i < jet; ++i)
        for (int j = 0; j < jet; ++j) tangent(i * jet + j, q) = i * j > 0 ? diffusion_[sites.cell][i - 1][j - 1] : 0;
  }

 private:
  std::span<const Matrix3> diffusion_;
};

/// The residual at each hat function, still split among the ranks.
std::vector<double> vertex_loads(const Mesh& mesh, const std::vector<CellResidual>& residuals, bool floating) {
  std::vector<double> loads(mesh.first_entity(1), 0.0);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (int v = 0; v <= mesh.dimension(); ++v) loads[mesh.cell_entities(cell)[v]] += residuals[cell].imbalance[v];
  if (floating) {
    // The data are in balance, so what remains of their sum is an error of quadrature.
    const double mean = sum(mesh.comm(), std::accumulate(loads.begin(), loads.end(), 0.0)) /
                        sum(mesh.comm(), static_cast<double>(loads.size()));
    for (double& load : loads) load -= mean;
  }
  return loads;
}

}  // namespace

std::vector<CellResidual> cell_residuals(const Problem& problem, const Field& field, const Certifiable& data,
                                         std::span<const int> facet_degrees) {
  const Mesh& mesh = field.mesh();
  ResidualMaker maker(problem, field, data);
  std::vector<CellResidual> residuals(mesh.cell_count());
  std::vector<Index> cells = cells_by_degree(field.space());
  for (Index ghost = mesh.owned_cell_count(); ghost < mesh.cell_count(); ++ghost) cells.push_back(ghost);
  collectively(mesh.comm(), [&] {
    for (const Index cell : cells) {
      int degree = 1;
      for (const Index entity : mesh.cell_entities(cell)) degree = std::max(degree, facet_degrees[entity]);
      residuals[cell] = maker.make(cell, degree);
    }
  });
  return residuals;
}

std::vector<double> balance(const Problem& problem, const Mesh& mesh, const Certifiable& data,
                            std::vector<CellResidual>& residuals) {
  const std::vector<double> loads = vertex_loads(mesh, residuals, problem.prescriptions().empty());
  Problem coarse;
  coarse.add(
      1, {{}, false, std::make_shared<CellwiseDiffusion>(data.diffusion), {.linear = true, .constant_tangent = true}});
  for (const Problem::Prescription& prescription : problem.prescriptions()) coarse.prescribe(prescription.on, 0.0);
  coarse.add_load(
      [&](const Space&, std::span<double> sums) { std::ranges::transform(sums, loads, sums.begin(), std::plus()); });
  const Field correction = solve(coarse, Space(mesh, 1), {.prefix = "bound_"}).field;

  std::vector<double> energies;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Simplex simplex(mesh, cell);
    Point gradient;
    for (int v = 0; v <= simplex.dimension; ++v)
      gradient += correction.coefficients()[mesh.cell_entities(cell)[v]] * simplex.hat_gradient(v);
    const Point flux = data.diffusion[cell] * gradient, pulled = inverse(simplex.piola) * flux;
    for (int axis = 0; axis < simplex.dimension; ++axis) residuals[cell].flux[axis] += pulled[axis];
    if (cell < mesh.owned_cell_count()) energies.push_back(simplex.measure * dot(flux, gradient));
  }
  return energies;
}

}  // namespace lobatto::detail
