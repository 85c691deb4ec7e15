#include <lobatto/element/line_table.hpp>

#include <lobatto/core/pack.hpp>
#include <lobatto/element/element.hpp>
#include <lobatto/element/memo.hpp>

namespace lobatto::detail {
namespace {

LineTable make_line_table(int degree, int points) {
  const Element line = uniform_element(Shape::line, degree);
  const Quadrature &rule = quadrature(Shape::line, 2 * points - 1), &exact = quadrature(Shape::line, 2 * degree);
  const Dense at_rule = tabulate(line, rule.points).table, at_exact = tabulate(line, exact.points).table;
  const int n = degree + 1;

  LineTable table{n, points};
  table.products.assign(padded(4 * points), n * n);
  table.integrals.assign(4, n * n);
  for (int a = 0; a < 2; ++a) {
    table.by_mode[a].assign(padded(points), n);
    table.by_point[a].assign(padded(n), points);
    for (int i = 0; i < n; ++i)
      for (int q = 0; q < points; ++q) table.by_mode[a](q, i) = table.by_point[a](i, q) = at_rule(a * points + q, i);
  }
  for (int pair = 0; pair < n * n; ++pair) {
    for (int kind = 0; kind < 4; ++kind) {
      const auto product = [&](const Dense& at, int q) {
        return at(kind / 2 * at.rows() / 2 + q, pair % n) * at(kind % 2 * at.rows() / 2 + q, pair / n);
      };
      for (int q = 0; q < points; ++q) table.products(kind * points + q, pair) = product(at_rule, q);
      double integral = 0;
      for (int q = 0; q < exact.size(); ++q) integral += exact.weights[q] * product(at_exact, q);
      table.integrals(kind, pair) = std::abs(integral) < 1e-10 ? 0 : integral;
    }
  }
  return table;
}

}  // namespace

const LineTable& line_table(int degree, int points) {
  static Memo<std::pair<int, int>, LineTable> tables;
  return tables.get({degree, points}, [&] { return make_line_table(degree, points); });
}

}  // namespace lobatto::detail
