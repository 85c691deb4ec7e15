#include <lobatto/adapt/spectrum.hpp>

#include <algorithm>
#include <utility>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/jacobi.hpp>
#include <lobatto/mesh/refinement/directions.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {
namespace {

/// The element of the same kind with one degree throughout, in the family that is best conditioned.
Element analysing_element(const Element& own, int degree) {
  Element element = uniform_element(own.shape, degree, Family::orthogonal,
                                    own.polynomials == Polynomials::tensor ? Polynomials::tensor : Polynomials::trunk);
  element.singular = own.singular;
  element.apex = own.apex;
  element.exponent = own.exponent;
  return element;
}

Dense orthonormal_gradients(const Basis& basis, const Quadrature& rule, std::span<const int> columns) {
  Tabulation table;
  basis.tabulate(rule.points, table);
  const int dimension = reference_cell(basis.shape()).dimension, size = static_cast<int>(columns.size());
  std::vector<double> roots = rule.weights;
  for (double& root : roots) root = std::sqrt(root);
  Dense gradients(dimension * rule.size(), size), stiffness(size, size);
  for (int j = 0; j < size; ++j)
    for (int axis = 0; axis < dimension; ++axis)
      for (int i = 0; i < rule.size(); ++i)
        gradients(axis * rule.size() + i, j) = roots[i] * table.derivative(axis, i, columns[j]);
  gram(1, gradients, Op::transposed, 0, stiffness);
  if (!cholesky(stiffness)) throw NumericalError("the shape functions of a cell are dependent up to round-off");
  solve_lower_right(stiffness, Op::transposed, gradients);
  return gradients;
}

Dense legendre_table(int count) {
  const Quadrature line = gauss_jacobi(count, 0);
  Dense table(count, count);
  for (int i = 0; i < count; ++i) {
    const double x = 2 * line.points[i][0] - 1;
    double previous = 0, value = 1;
    for (int j = 0; j < count; ++j) {
      table(j, i) = std::sqrt((2 * j + 1) * line.weights[i]) * value;
      previous = std::exchange(value, ((2 * j + 1) * x * value - j * previous) / (j + 1));
    }
  }
  return table;
}

/// The number of points along the last axis if the rule is a product of Gauss rules along those that extrude the cell.
int product_size(Shape shape, const Quadrature& rule, int degree) {
  const int dimension = reference_cell(shape).dimension, count = degree / 2 + 1;
  if (dimension == 1 || edges_along(shape, dimension - 1).empty()) return 0;
  const int across = shape == Shape::prism ? quadrature(Shape::triangle, degree).size()
                     : dimension == 2      ? count
                                           : count * count;
  return rule.size() == across * count ? count : 0;
}

}  // namespace

// Sums of two levels are compared, since a symmetric function has every other level empty. The linear part says
// nothing of smoothness and is left out.
double Spectrum::decay() const {
  const int p = degree;
  const double upper = p == 1 ? level(3) : level(p + 1) + level(p + 2);
  const double lower = p == 1 ? level(2) : p == 2 ? level(2) + level(3) : level(p - 1) + level(p);
  return upper >= lower ? 1 : std::pow(upper / lower, p <= 2 ? 0.5 : 0.25);
}

double Centroid::closeness(const ReferenceCell& cell, int entity) const {
  double weight = 0;
  for (const int v : cell.entities[entity].vertices) weight += weights[v];
  const double even = static_cast<double>(cell.entities[entity].vertices.size()) / cell.vertex_count();
  return (weight - even) / (1 - even);
}

SpectrumAnalyser::Modes SpectrumAnalyser::make_modes(const Element& element) {
  const ReferenceCell& cell = reference_cell(element.shape);
  ElementBasis basis;
  select_basis(element, basis);
  const int rule_degree = basis.basis->product_degree(true);
  Modes modes{rule_degree, &basis.basis->rule(cell.interior(), rule_degree), {}, {0, 0}};

  if (const int count = product_size(element.shape, *modes.rule, rule_degree); count > 0)
    modes.legendre = legendre_table(count);

  // Without one vertex function, the gradients are independent.
  std::vector<int> functions;
  for (int v = 1; v < cell.vertex_count(); ++v) functions.push_back(v);
  for (int q = 1; q <= element.degrees[cell.interior()]; ++q) {
    for (int e = cell.vertex_count(); e < cell.entity_count(); ++e) {
      const auto count = [&](int degree) {
        return degree == 0 ? 0
                           : mode_count(cell.entities[e].shape, degree, element.polynomials,
                                        e == cell.interior() ? element.singular : Singular::none);
      };
      for (int i = count(q - 1); i < count(q); ++i) functions.push_back(basis.first[e] + i);
    }
    modes.first.push_back(static_cast<int>(functions.size()));
  }

  for (int& function : functions) function = basis.column[function];
  modes.gradients = kept_table({TableKey::Kind::orthonormal_gradients, basis.basis, modes.rule, functions},
                               [&] { return orthonormal_gradients(*basis.basis, *modes.rule, functions); });
  return modes;
}

Spectrum SpectrumAnalyser::operator()(const Space& space, Index cell, const Function& function) {
  Spectrum spectrum{space.cell_degree(cell)};
  const int top = spectrum.degree + 2;
  const Element element = analysing_element(space.element(cell), top);
  auto found = cache_.find(element);
  if (found == cache_.end()) found = cache_.emplace(element, make_modes(element)).first;
  modes_ = &found->second;
  space.mesh().map(cell, *modes_->rule, mapped_);
  metric_.resize(modes_->rule->size(), 9);
  Matrix3 metric;
  for (int i = 0; i < metric_.rows(); ++i) {
    if (i == 0 || !space.mesh().is_affine(cell)) {
      const Matrix3 inverse_jacobian = inverse(mapped_.jacobians[i]);
      metric = std::abs(determinant(mapped_.jacobians[i])) * (inverse_jacobian * transpose(inverse_jacobian));
    }
    for (const int k : {0, 3, 4, 6, 7, 8}) metric_(i, k) = metric[k / 3][k % 3];
  }

  load(function);
  for (int q = 0; q <= top; ++q) {
    const ConstDenseView level =
        modes_->gradients->block(0, modes_->first[q], remainder_.rows(), modes_->first[q + 1] - modes_->first[q]);
    coefficients_.resize(level.columns, remainder_.columns());
    multiply(1, level, Op::transposed, remainder_, Op::plain, 0, coefficients_);
    multiply(-1, level, Op::plain, coefficients_, Op::plain, 1, remainder_);
    spectrum.tails.push_back(measure_remainder());
    if (!(spectrum.tails[q] > 0)) continue;
    if (q == 1) spectrum.centroids[1] = locate_remainder(element.shape, spectrum.tails[q]);
    if (q != spectrum.degree) continue;
    spectrum.centroids[0] = locate_remainder(element.shape, spectrum.tails[q]);
    spectrum.along = orient_remainder(element.shape, q);
  }
  return spectrum;
}

double SpectrumAnalyser::seminorm_squared(const Function& function) {
  load(function);
  return measure_remainder();
}

void SpectrumAnalyser::load(const Function& function) {
  function(*modes_->rule, modes_->rule_degree, gradients_);
  const int points = modes_->rule->size(), components = static_cast<int>(gradients_.size()) / points;
  remainder_.resize(modes_->gradients->rows(), components);
  for (int i = 0; i < points; ++i) {
    for (int c = 0; c < components; ++c) {
      const Point slope =
          std::sqrt(modes_->rule->weights[i]) * dot(gradients_[i * components + c], mapped_.jacobians[i]);
      for (int axis = 0; axis * points < remainder_.rows(); ++axis) remainder_(axis * points + i, c) = slope[axis];
    }
  }
}

double SpectrumAnalyser::measure_remainder() {
  const int points = modes_->rule->size(), dimension = remainder_.rows() / points;
  densities_.assign(points, 0);
  for (int c = 0; c < remainder_.columns(); ++c) {
    for (int k = 0; k < dimension; ++k) {
      for (int l = 0; l <= k; ++l) {
        const double *a = &remainder_(k * points, c), *b = &remainder_(l * points, c), *g = &metric_(0, 3 * k + l);
        for (int i = 0; i < points; ++i) densities_[i] += (k == l ? 1 : 2) * g[i] * a[i] * b[i];
      }
    }
  }
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < points; ++i) sum += densities_[i];
  return sum;
}

Centroid SpectrumAnalyser::locate_remainder(Shape shape, double total) const {
  ElementBasis lowest;
  select_basis(uniform_element(shape, 1), lowest);
  const auto vertices = basis_table(*lowest.basis, *modes_->rule);
  Centroid centroid;
  for (int v = 0; v < lowest.size(); ++v) centroid.weights[v] = dot_product(densities_, vertices->column(v)) / total;
  return centroid;
}

std::vector<double> SpectrumAnalyser::levels_along(int axis, const Dense& gradients) const {
  const int count = modes_->legendre.rows(), points = gradients.rows(), last = remainder_.rows() / points - 1;
  const int stride = axis == last ? points / count : axis == 0 ? 1 : count;
  std::vector<double> levels(count);
  for (int c = 0; c < gradients.columns(); ++c) {
    for (int start = 0; start < points; ++start) {
      if (start / stride % count != 0) continue;
      for (int j = 0; j < count; ++j) {
        double coefficient = 0;
        for (int i = 0; i < count; ++i) coefficient += modes_->legendre(j, i) * gradients(start + i * stride, c);
        levels[j] += coefficient * coefficient;
      }
    }
  }
  return levels;
}

// In a thin cell nearly all of the gradient points across it, also where the error varies along it. So it is the
// variation of the gradient that tells in which direction a cut helps, and not its direction.
Point SpectrumAnalyser::orient_remainder(Shape shape, int degree) const {
  if (modes_->legendre.rows() == 0) return {};
  const int points = modes_->rule->size(), dimension = remainder_.rows() / points;
  Dense gradients(points, dimension * remainder_.columns());
  for (int i = 0; i < points; ++i) {
    const Matrix3 back = std::sqrt(std::abs(determinant(mapped_.jacobians[i]))) * inverse(mapped_.jacobians[i]);
    for (int c = 0; c < remainder_.columns(); ++c) {
      Point gradient;
      for (int axis = 0; axis < dimension; ++axis) gradient += remainder_(axis * points + i, c) * back[axis];
      for (int k = 0; k < dimension; ++k) gradients(i, c * dimension + k) = gradient[k];
    }
  }
  Point shares;
  for (int axis = shape == Shape::prism ? 2 : 0; axis < dimension; ++axis) {
    const std::vector<double> levels = levels_along(axis, gradients);
    for (int j = 0; j < std::ssize(levels); ++j) {
      shares[axis] += j * j * levels[j];
      // The rest of the degree lies in the plane of a prism's triangles.
      if (shape == Shape::prism && j < degree) shares[0] += std::pow(degree - j, 2) * levels[j] / 2;
    }
  }
  if (shape == Shape::prism) shares[1] = shares[0];
  const double sum = shares[0] + shares[1] + shares[2];
  return sum > 0 ? shares / sum : shares;
}

}  // namespace lobatto::detail
