#include <lobatto/adapt/spectrum.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/vertex_map.hpp>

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

  const Tabulation table = tabulate(element, modes.rule->points);
  const int points = modes.rule->size(), size = modes.first.back();
  modes.gradients.resize(cell.dimension * points, size);
  for (int j = 0; j < size; ++j)
    for (int axis = 0; axis < cell.dimension; ++axis)
      for (int i = 0; i < points; ++i)
        modes.gradients(axis * points + i, j) =
            std::sqrt(modes.rule->weights[i]) * table.derivative(axis, i, functions[j]);
  Dense stiffness(size, size);
  gram(1, modes.gradients, Op::transposed, 0, stiffness);
  if (!cholesky(stiffness)) throw NumericalError("the shape functions of a cell are dependent up to round-off");
  solve_lower_right(stiffness, Op::transposed, modes.gradients);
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
  pull_.clear();
  for (const Matrix3& jacobian : mapped_.jacobians)
    pull_.push_back(std::sqrt(std::abs(determinant(jacobian))) * transpose(inverse(jacobian)));

  load(function);
  for (int q = 0; q <= top; ++q) {
    const ConstDenseView level =
        modes_->gradients.block(0, modes_->first[q], remainder_.rows(), modes_->first[q + 1] - modes_->first[q]);
    coefficients_.resize(level.columns, remainder_.columns());
    multiply(1, level, Op::transposed, remainder_, Op::plain, 0, coefficients_);
    multiply(-1, level, Op::plain, coefficients_, Op::plain, 1, remainder_);
    spectrum.tails.push_back(0);
    for (int i = 0; i < modes_->rule->size(); ++i) spectrum.tails[q] += density(i);
    if (q == spectrum.degree) locate_remainder(element.shape, spectrum);
  }
  return spectrum;
}

double SpectrumAnalyser::seminorm_squared(const Function& function) {
  load(function);
  double sum = 0;
  for (int i = 0; i < modes_->rule->size(); ++i) sum += density(i);
  return sum;
}

void SpectrumAnalyser::load(const Function& function) {
  function(*modes_->rule, modes_->rule_degree, gradients_);
  const int points = modes_->rule->size(), components = static_cast<int>(gradients_.size()) / points;
  remainder_.resize(modes_->gradients.rows(), components);
  for (int i = 0; i < points; ++i) {
    for (int c = 0; c < components; ++c) {
      const Point slope = dot(gradients_[i * components + c], mapped_.jacobians[i]);
      for (int axis = 0; axis * points < remainder_.rows(); ++axis)
        remainder_(axis * points + i, c) = std::sqrt(modes_->rule->weights[i]) * slope[axis];
    }
  }
}

Point SpectrumAnalyser::remainder_at(int point, int component) const {
  const int points = modes_->rule->size();
  Point slope;
  for (int axis = 0; axis * points < remainder_.rows(); ++axis)
    slope[axis] = remainder_(axis * points + point, component);
  return slope;
}

double SpectrumAnalyser::density(int point) const {
  double sum = 0;
  for (int c = 0; c < remainder_.columns(); ++c) {
    const Point gradient = pull_[point] * remainder_at(point, c);
    sum += dot(gradient, gradient);
  }
  return sum;
}

void SpectrumAnalyser::locate_remainder(Shape shape, Spectrum& spectrum) const {
  const double total = spectrum.tails.back();
  if (!(total > 0)) return;
  for (int i = 0; i < modes_->rule->size(); ++i) {
    const auto weights = vertex_functions(shape, modes_->rule->points[i]);
    const double share = density(i) / total;
    for (int v = 0; v < reference_cell(shape).vertex_count(); ++v) spectrum.centroid[v] += share * weights[v].value;
    const Matrix3 columns = transpose(pull_[i]);
    for (int c = 0; c < remainder_.columns(); ++c) {
      const Point slope = remainder_at(i, c);
      for (int axis = 0; axis < 3; ++axis)
        spectrum.along[axis] += slope[axis] * slope[axis] * dot(columns[axis], columns[axis]);
    }
  }
  spectrum.along = spectrum.along / (spectrum.along[0] + spectrum.along[1] + spectrum.along[2]);
}

}  // namespace lobatto::detail
