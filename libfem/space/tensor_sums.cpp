#include <lobatto/space/tensor_sums.hpp>

#include <lobatto/core/pack.hpp>

namespace lobatto::detail {
namespace {

/// Applies a matrix of `rows` rows along the last axis of an array with `rest` lines, and makes that axis the first.
/// A second matrix and array, if given, add theirs.
void sweep(int rows, int rest, const Dense& matrix, const double* from, double* to, const Dense* second = nullptr,
           const double* second_from = nullptr) {
  constexpr int group = std::min(4, pack_size);  // Lines at a time, to hide the latency of their sums.
  for (int first = 0; first < rest; first += group) {
    for (int row = padded(rows) - pack_size; row >= 0; row -= pack_size) {
      std::array<Pack, group> sums{};
      const auto add = [&](const Dense& factors, const double* entries) {
        for (int i = 0; i < factors.columns(); ++i) {
          const Pack column = load(factors.column(i).data() + row);
#pragma GCC unroll group
          for (int line = 0; line < group; ++line) sums[line] += entries[i * rest + first + line] * column;
        }
      };
      add(matrix, from);
      if (second != nullptr) add(*second, second_from);
        // What a pack spills into the next line is overwritten later.
#pragma GCC unroll group
      for (int line = 0; line < group; ++line)
        if (first + line < rest) store(sums[line], to + (first + line) * rows + row);
    }
  }
}

int power(int base, int exponent) { return exponent == 0 ? 1 : base * power(base, exponent - 1); }
int place_of(const TensorMode& mode, int n) { return mode.index[0] + n * (mode.index[1] + n * mode.index[2]); }

}  // namespace

void TensorSums::to_points(const Basis& basis, const LineTable& line, std::span<const double> by_function,
                           double* by_point) {
  const int d = reference_cell(basis.shape()).dimension, n = line.modes, q = line.points;
  const auto modes = basis.tensor_modes();
  halfway_[0].assign(power(n, d), 1);
  for (std::size_t i = 0; i < modes.size(); ++i) halfway_[0](place_of(modes[i], n), 0) = modes[i].sign * by_function[i];

  // Column 0 holds values, and column k + 1 the derivative along axis k once that axis is done.
  for (int axis = d - 1; axis >= 0; --axis) {
    const Dense& from = halfway_[(d - 1 - axis) % 2];
    Dense& next = halfway_[(d - axis) % 2];
    const int rest = from.rows() / n;
    if (axis > 0) next.resize(rest * q, d + 1);
    double* const to = axis > 0 ? next.entries().data() : by_point;
    sweep(q, rest, line.by_mode[0], from.column(0).data(), to);
    sweep(q, rest, line.by_mode[1], from.column(0).data(), to + (axis + 1) * rest * q);
    for (int k = axis + 2; k <= d; ++k) sweep(q, rest, line.by_mode[0], from.column(k).data(), to + k * rest * q);
  }
}

void TensorSums::to_functions(const Basis& basis, const LineTable& line, const double* by_point, bool with_slopes,
                              std::span<double> by_function) {
  const int d = reference_cell(basis.shape()).dimension, n = line.modes, q = line.points;
  const double* from = by_point;
  for (int axis = d - 1, size = power(q, d); axis >= 0; --axis) {
    Dense& next = halfway_[axis % 2];
    const int rest = size / q;
    next.resize(rest * n, axis + 1);
    sweep(n, rest, line.by_point[0], from, &next(0, 0), with_slopes ? &line.by_point[1] : nullptr,
          from + (axis + 1) * size);
    for (int k = 1; with_slopes && k <= axis; ++k) sweep(n, rest, line.by_point[0], from + k * size, &next(0, k));
    from = &next(0, 0);
    size = next.rows();
  }
  const auto modes = basis.tensor_modes();
  for (std::size_t i = 0; i < modes.size(); ++i) by_function[i] = modes[i].sign * from[place_of(modes[i], n)];
}

void TensorSums::along_each_axis(const Dense& matrix, int rows, const double* from, double* to) {
  const int n = matrix.columns();
  halfway_[0].resize(rows, n * n);
  halfway_[1].resize(rows, rows * n);
  sweep(rows, n * n, matrix, from, &halfway_[0](0, 0));
  sweep(rows, rows * n, matrix, &halfway_[0](0, 0), &halfway_[1](0, 0));
  sweep(rows, rows * rows, matrix, &halfway_[1](0, 0), to);
}

}  // namespace lobatto::detail
