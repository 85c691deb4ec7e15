#include <lobatto/assembly/pull_back.hpp>

namespace lobatto::detail {
namespace {

/// A JetMatrix in its parts.
struct Parts {
  double values;
  Point of_gradient, of_value;  ///< The rest of the first row, and of the first column.
  Matrix3 gradients;

  explicit Parts(const JetMatrix& d)
      : values(d[0][0]),
        of_gradient{d[0][1], d[0][2], d[0][3]},
        of_value{d[1][0], d[2][0], d[3][0]},
        gradients(generate<3>([&](int k) {
          return Point{d[k + 1][1], d[k + 1][2], d[k + 1][3]};
        })) {}

  /// Calls put(k, l, entry) for the pulled-back entries; for those of values only if wanted.
  template <class Put>
  void pull_back(const Matrix3& inverse, double weight, bool with_values, Put put) const {
    const Matrix3 weighted = weight * inverse, pulled = weighted * gradients * transpose(inverse);
#pragma GCC unroll 9
    for (int k = 0; k < 9; ++k) put(k / 3 + 1, k % 3 + 1, pulled[k / 3][k % 3]);
    if (!with_values) return;
    put(0, 0, weight * values);
    for (int k = 0; k < 3; ++k) {
      put(0, k + 1, dot(weighted[k], of_gradient));
      put(k + 1, 0, dot(weighted[k], of_value));
    }
  }
};

}  // namespace

TangentKind inspect(const Dense& tangent, int components, int dimension) {
  const int size = jet * components;
  TangentKind kind;
  bool values = false, gradients = false;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (i % jet > dimension || j % jet > dimension) continue;
      bool used = false;
      for (int q = 0; q < tangent.columns(); ++q) {
        const double a = tangent(i * size + j, q), b = tangent(j * size + i, q);
        used |= a != 0 || b != 0;
        kind.symmetric &= a == b || (a - b) * (a - b) <=
                                        1e-26 * (a * a + std::abs(tangent(i * size + i, q) * tangent(j * size + j, q)));
      }
      values |= used && (i % jet == 0 || j % jet == 0);
      gradients |= used && (i % jet != 0 || j % jet != 0);
    }
    for (int q = 0; q < tangent.columns(); ++q) {
      kind.softening |= tangent(i * size + i, q) < 0;
      kind.stiffness += i % jet == 0 ? 0 : std::abs(tangent(i * size + i, q));
    }
  }
  kind.orders = {values ? 0 : 1, gradients ? dimension : 0};
  kind.stiffness /= tangent.columns();
  return kind;
}

JetMatrix block_of(const Dense& tangent, int components, int point, int c, int d) {
  const double* const entries = tangent.column(tangent.columns() > 1 ? point : 0).data();
  return generate<jet>([&](int k) {
    return generate<jet>([&](int l) { return entries[(jet * c + k) * jet * components + jet * d + l]; });
  });
}

JetMatrix pulled_back(const JetMatrix& block, const Matrix3& inverse_jacobian, double weight) {
  JetMatrix result;
  Parts(block).pull_back(inverse_jacobian, weight, true, [&](int k, int l, double entry) { result[k][l] = entry; });
  return result;
}

void pull_back(const CellValues& values, const Dense& tangent, int components, int c, int d, Orders orders,
               Dense& result) {
  const int points = values.point_count();
  result.resize(points, jet * jet);
  double* const to = result.entries().data();
  Parts block(block_of(tangent, components, 0, c, d));
  for (int q = 0; q < points; ++q) {
    if (tangent.columns() > 1) block = Parts(block_of(tangent, components, q, c, d));
    block.pull_back(values.inverse_jacobian(q), values.weights()[q], orders.first == 0,
                    [&](int k, int l, double entry) { to[(jet * k + l) * points + q] = entry; });
  }
}

}  // namespace lobatto::detail
