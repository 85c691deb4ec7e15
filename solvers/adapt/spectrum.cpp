#include <lobatto/adapt/spectrum.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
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

}  // namespace

// Sums of two levels are compared, since a symmetric function has every other level empty. The linear part says
// nothing of smoothness and is left out.
double Spectrum::decay() const {
  const int p = degree;
  const double upper = p == 1 ? level(3) : level(p + 1) + level(p + 2);
  const double lower = p == 1 ? level(2) : p == 2 ? level(2) + level(3) : level(p - 1) + level(p);
  return upper >= lower ? 1 : std::pow(upper / lower, p <= 2 ? 0.5 : 0.25);
}

double Spectrum::closeness(const ReferenceCell& cell, int entity) const {
  double weight = 0;
  for (const int v : cell.entities[entity].vertices) weight += centroid[v];
  const double even = static_cast<double>(cell.entities[entity].vertices.size()) / cell.vertex_count();
  return (weight - even) / (1 - even);
}

SpectrumAnalyser::Modes SpectrumAnalyser::make_modes(const Element& element) {
  const ReferenceCell& cell = reference_cell(element.shape);
  ElementBasis basis;
  select_basis(element, basis);
  const int rule_degree = basis.basis->product_degree(true);
  Modes modes{rule_degree, &basis.basis->rule(cell.interior(), rule_degree), {}, {0, 0}};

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
    if (q == spectrum.degree) locate_remainder(element.shape, spectrum);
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

void SpectrumAnalyser::locate_remainder(Shape shape, Spectrum& spectrum) const {
  const double total = spectrum.tails.back();
  if (!(total > 0)) return;
  const int points = modes_->rule->size();
  ElementBasis lowest;
  select_basis(uniform_element(shape, 1), lowest);
  const auto vertices = basis_table(*lowest.basis, *modes_->rule);
  for (int v = 0; v < lowest.size(); ++v) spectrum.centroid[v] = dot_product(densities_, vertices->column(v)) / total;
  for (int c = 0; c < remainder_.columns(); ++c)
    for (int axis = 0; axis * points < remainder_.rows(); ++axis)
      for (int i = 0; i < points; ++i)
        spectrum.along[axis] += std::pow(remainder_(axis * points + i, c), 2) * metric_(i, 4 * axis);
  spectrum.along = spectrum.along / (spectrum.along[0] + spectrum.along[1] + spectrum.along[2]);
}

}  // namespace lobatto::detail
