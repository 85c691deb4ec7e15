#include <lobatto/algebra/matrix_free/line_basis.hpp>

#include <cmath>

#include <lobatto/core/blas.hpp>
#include <lobatto/element/line_table.hpp>
#include <lobatto/element/memo.hpp>

namespace lobatto::detail {
namespace {

LineBasis make_line_basis(int degree) {
  const Dense& integrals = line_table(degree, degree + 1).integrals;
  const auto mass = [&](int i, int k) { return integrals(0, i + (degree + 1) * k); };
  const auto stiffness = [&](int i) { return integrals(3, i + (degree + 1) * i); };  // The same for all inner modes.
  const int inner = degree - 1;
  LineBasis line{degree, Dense(inner, inner), std::vector<double>(inner), Dense(inner, 2), stiffness(0), mass(0, 0)};

  for (int parity = 0; parity < 2; ++parity) {
    const int count = (inner + 1 - parity) / 2;
    Dense vectors(count, count);
    for (int j = 0; j < count; ++j)
      for (int i = 0; i < count; ++i) vectors(i, j) = mass(2 + parity + 2 * i, 2 + parity + 2 * j);
    const std::vector<double> masses = symmetric_eigen(vectors);
    for (int j = 0; j < count; ++j) {
      line.eigenvalues[parity + 2 * j] = stiffness(2) / masses[j];
      for (int i = 0; i < count; ++i)
        line.eigenfunctions(parity + 2 * i, parity + 2 * j) = vectors(i, j) / std::sqrt(masses[j]);
    }
  }

  for (int end = 0; end < 2; ++end) {
    for (int j = 0; j < inner; ++j) {
      double overlap = 0;
      for (int i = 0; i < inner; ++i) overlap += line.eigenfunctions(i, j) * mass(2 + i, end);
      for (int i = 0; i < inner; ++i) line.blending(i, end) -= overlap * line.eigenfunctions(i, j);
      if (end > 0) continue;
      line.end_mass -= overlap * overlap;
      line.end_stiffness += overlap * overlap * line.eigenvalues[j];
    }
  }
  return line;
}

}  // namespace

const LineBasis& line_basis(int degree) {
  static Memo<int, LineBasis> lines;
  return lines.get(degree, [&] { return make_line_basis(degree); });
}

}  // namespace lobatto::detail
