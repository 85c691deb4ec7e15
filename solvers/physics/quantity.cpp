#include <lobatto/physics/quantity.hpp>

namespace lobatto::detail {
namespace {

/// The length of some entries of the state. A single one keeps its sign.
Quantity of_entries(int components, bool reads_gradient, const std::vector<int>& rows) {
  Density density = [rows](const Sites& sites, ConstDenseView state, std::span<double> values, DenseView slopes) {
    for (int q = 0; q < sites.size(); ++q) {
      double square = 0;
      for (const int j : rows) square += state(j, q) * state(j, q);
      values[q] = rows.size() == 1 ? state(rows[0], q) : std::sqrt(square);
      if (slopes.columns == 0) continue;
      for (const int j : rows) slopes(j, q) = rows.size() == 1 ? 1 : square > 0 ? state(j, q) / values[q] : 0;
    }
  };
  return {components, reads_gradient, [density](const Problem&, const Mesh&) { return density; }};
}

}  // namespace

Functional value_at(const Quantity& quantity, const Point& x) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    return point_functional(x, quantity.components, quantity.density(problem, u.mesh()))(problem, u, slopes);
  });
}

Quantity value_quantity(int component) { return of_entries(component + 1, false, {jet * component}); }

Quantity gradient_quantity(int axis, int component) {
  return of_entries(component + 1, true, {jet * component + 1 + axis});
}

Quantity length_quantity(int components) {
  return of_entries(components, false, components == 2 ? std::vector{0, jet} : std::vector{0, jet, 2 * jet});
}

Quantity slope_quantity() { return of_entries(1, true, {1, 2, 3}); }

}  // namespace lobatto::detail
