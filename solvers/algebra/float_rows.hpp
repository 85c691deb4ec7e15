#pragma once

/// Preconditioners are limited by the speed of memory, so they keep their rows in single precision. Sums stay double.
namespace lobatto::detail {

inline double row_times(const float* row, const double* x, int size) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int j = 0; j < size; ++j) sum += row[j] * x[j];
  return sum;
}

inline void add_row(double factor, const float* row, double* y, int size) {
#pragma omp simd
  for (int j = 0; j < size; ++j) y[j] += factor * row[j];
}

}  // namespace lobatto::detail
