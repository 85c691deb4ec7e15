#include <lobatto/space/cell_values.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/space/prism_sums.hpp>
#include <lobatto/space/tables.hpp>
#include <lobatto/space/tetrahedron_sums.hpp>

namespace lobatto::detail {
namespace {

/// y = op(table) x, for the few columns of a field's components. A table that outgrows the cache is read only once.
void multiply_columns(ConstDenseView table, Op op, ConstDenseView x, DenseView y) {
  constexpr int cached_entries = 16'384;
  const int width = x.columns == 1 ? table.columns : std::max(4, cached_entries / table.rows / 4 * 4);
  for (int first = 0; first < table.columns; first += width) {
    const ConstDenseView part = table.block(0, first, table.rows, std::min(width, table.columns - first));
    for (int c = 0; c < x.columns; ++c) {
      if (op == Op::plain)
        multiply(1, part, op, x.column(c).subspan(first, part.columns), first == 0 ? 0 : 1, y.column(c));
      else
        multiply(1, part, op, x.column(c), 0, y.column(c).subspan(first, part.columns));
    }
  }
}

}  // namespace

std::vector<Index> cells_by_degree(const Space& space) {
  std::vector<Index> cells(space.mesh().owned_cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  const auto key = [&](Index cell) { return std::pair(space.cell_degree(cell), space.mesh().cell_shape(cell)); };
  if (!std::ranges::is_sorted(cells, {}, key)) std::ranges::stable_sort(cells, {}, key);
  return cells;
}

void CellValues::enter(Index cell) {
  const Element element = space_.element(cell);
  if (cell_ < 0 || element != element_) select_basis(element, functions_);
  element_ = element;
  cell_ = cell;
  reference_ = &reference_cell(element.shape);
  affine_ = space_.mesh().is_affine(cell);
  space_.cell_modes(cell, modes_);
}

double CellValues::relative_size() const {
  const Mesh& mesh = space_.mesh();
  const auto vertices = mesh.cell_entities(cell_).first(reference_->vertex_count());
  Point lower = mesh.position(vertices[0]), upper = lower;
  for (const Index vertex : vertices) {
    const Point& x = mesh.position(vertex);
    for (int k = 0; k < 3; ++k) {
      lower[k] = std::min(lower[k], x[k]);
      upper[k] = std::max(upper[k], x[k]);
    }
  }
  return norm(upper - lower) / mesh.diameter();
}

int CellValues::data_degree() const {
  // At least this many points span the mesh along each axis, within a limit for one cell.
  const bool solid = reference_->dimension == 3;
  const double points = std::min((solid ? 24 : 80) * relative_size(), solid ? 12.0 : 28.0);
  const int resolving = 4 * static_cast<int>(points / 2 + 0.01) - 1;  // In steps, so that few tables are needed.
  // With tensor polynomials on a trilinear cell, p + 1 points along each axis already pass the patch test.
  // On a tetrahedron the rule is four degrees above the stiffness, and from the degree 7 two of them will do.
  const bool lean = affine_ ||
                    (reference_->shape == Shape::tetrahedron && functions_.basis->product_degree(false) >= 14) ||
                    (reference_->shape == Shape::hexahedron && element_.polynomials == Polynomials::tensor &&
                     is_straight(space_.mesh(), cell_));
  return std::max(functions_.basis->product_degree(false) + (lean ? 0 : 2), resolving);
}

void CellValues::place(int entity, int degree, int facet) {
  rule_ = &functions_.basis->rule(entity, degree);
  table_ = nullptr;
  const bool is_product = entity == reference_->interior() && !functions_.basis->tensor_modes().empty();
  line_ = is_product ? &line_table(functions_.basis->product_degree(false) / 2, degree / 2 + 1) : nullptr;
  // At a low degree the whole table is small.
  is_extruded_ = entity == reference_->interior() && reference_->shape == Shape::prism && functions_.basis->size() > 40;
  if (is_extruded_ && !prism_) prism_ = std::make_shared<PrismSums>();
  is_extruded_ = is_extruded_ && prism_->place(*functions_.basis, degree);
  is_layered_ =
      entity == reference_->interior() && reference_->shape == Shape::tetrahedron && functions_.basis->size() > 60;
  if (is_layered_ && !tetrahedron_) tetrahedron_ = std::make_shared<TetrahedronSums>();
  is_layered_ = is_layered_ && tetrahedron_->place(*functions_.basis, degree);
  space_.mesh().map(cell_, *rule_, mapped_);
  const bool is_facet = reference_->entities[entity].dimension == reference_->dimension - 1;
  measure(entity, is_facet ? entity : facet);
}

void CellValues::place(const Quadrature& rule, int facet) {
  rule_ = &rule;
  line_ = nullptr;
  is_extruded_ = is_layered_ = false;
  Tabulation result;
  functions_.basis->tabulate(rule.points, result);
  table_ = std::make_shared<const Dense>(std::move(result.table));
  space_.mesh().map(cell_, std::span(rule.points), mapped_);
  measure(facet < 0 ? reference_->interior() : facet, facet);
}

const Dense& CellValues::table() const {
  if (!table_) table_ = basis_table(*functions_.basis, *rule_);
  return *table_;
}

void CellValues::measure(int entity, int facet) {
  const int points = point_count();
  inverses_.resize(affine_ ? 1 : points);
  for (std::size_t q = 0; q < inverses_.size(); ++q) inverses_[q] = inverse(mapped_.jacobians[q]);
  weights_ = rule_->weights;
  normals_.clear();

  if (entity == reference_->interior()) {
    const double ratio = volume_ratio();
    for (int q = 0; q < points; ++q) weights_[q] *= affine_ ? ratio : std::abs(determinant(mapped_.jacobians[q]));
  }
  if (facet < 0) return;
  const int dimension = reference_->dimension;
  const Point normal = reference_->normal(facet);
  const Point along = dimension > 1 ? reference_->tangent(facet, 0) : identity[1];
  const Point across = dimension > 2 ? reference_->tangent(facet, 1) : identity[2];
  for (int q = 0; q < points; ++q) {
    const Point n = dot(normal, inverse_jacobian(q));
    normals_.push_back(n / norm(n));
    if (entity == facet) weights_[q] *= norm(cross(mapped_.jacobians[q] * along, mapped_.jacobians[q] * across));
  }
}

void CellValues::gather(const Field& field, std::vector<double>& coefficients) const {
  field.layout().gather(cell_, field.coefficients(), coefficients);
}

void CellValues::sample(std::span<const double> coefficients, Dense& jets) {
  const int n = functions_.size(), m = static_cast<int>(coefficients.size()) / n, points = point_count();
  const int d = reference_->dimension;
  jets.resize(4 * m, points);
  if (std::ranges::all_of(coefficients, [](double u) { return u == 0; })) return jets.assign(4 * m, points);
  by_point_.resize(4 * points + pack_size, m);
  by_function_.assign(functions_.basis->size(), m);
  for (int i = 0; i < n; ++i)
    for (int c = 0; c < m; ++c) by_function_(functions_.column[i], c) = functions_.sign[i] * coefficients[i * m + c];
  if (line_ == nullptr && !is_extruded_ && !is_layered_)
    multiply_columns(table(), Op::plain, by_function_, by_point_.block(0, 0, table().rows(), m));
  for (int c = 0; c < m; ++c) {
    const std::span<double> column = by_point_.column(c);
    if (line_ != nullptr) sums_.to_points(*functions_.basis, *line_, by_function_.column(c), column.data());
    if (is_extruded_) prism_->to_points(by_function_.column(c), column.data());
    if (is_layered_) tetrahedron_->to_points(by_function_.column(c), column.data());
    for (int q = 0; q < points; ++q) {
      const Point slope{column[points + q], d > 1 ? column[2 * points + q] : 0, d > 2 ? column[3 * points + q] : 0};
      const Point gradient = dot(slope, inverse_jacobian(q));
      jets(4 * c, q) = column[q];
      std::memcpy(&jets(4 * c + 1, q), &gradient, sizeof gradient);
    }
  }
}

void CellValues::test(const Dense& terms, std::span<double> result) {
  const int m = terms.rows() / 4, points = point_count();
  const auto flux = [&](int c, int q) { return Point{terms(4 * c + 1, q), terms(4 * c + 2, q), terms(4 * c + 3, q)}; };
  by_point_.resize(4 * points + pack_size, m);
  by_function_.resize(functions_.basis->size(), m);
  bool has_source = false, has_flux = false;
  for (int c = 0; c < m; ++c) {
    for (int q = 0; q < points; ++q) {
      by_point_(q, c) = weights_[q] * terms(4 * c, q);
      has_source |= by_point_(q, c) != 0;
      has_flux |= flux(c, q) != Point{};
    }
  }
  if (!has_source && !has_flux) return;
  for (int c = 0; c < m; ++c) {
    for (int q = 0; has_flux && q < points; ++q) {
      const Point pulled = weights_[q] * (inverse_jacobian(q) * flux(c, q));
      for (int k = 0; k < 3; ++k) by_point_((k + 1) * points + q, c) = pulled[k];
    }
    if (line_ != nullptr)
      sums_.to_functions(*functions_.basis, *line_, by_point_.column(c).data(), has_flux, by_function_.column(c));
    if (is_extruded_) prism_->to_functions(by_point_.column(c).data(), has_flux, by_function_.column(c));
    if (is_layered_) tetrahedron_->to_functions(by_point_.column(c).data(), has_flux, by_function_.column(c));
  }
  if (line_ == nullptr && !is_extruded_ && !is_layered_) {
    const int rows = has_flux ? table().rows() : points;
    multiply_columns(table().block(0, 0, rows, table().columns()), Op::transposed, by_point_.block(0, 0, rows, m),
                     by_function_);
  }
  for (int i = 0; i < functions_.size(); ++i)
    for (int c = 0; c < m; ++c) result[i * m + c] += functions_.sign[i] * by_function_(functions_.column[i], c);
}

}  // namespace lobatto::detail
