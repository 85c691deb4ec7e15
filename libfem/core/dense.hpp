#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace lobatto {

/// A block of a column-major matrix that someone else owns.
template <class T>
struct DenseBlock {
  T* data = nullptr;
  int rows = 0;
  int columns = 0;
  int stride = 0;  ///< From one column to the next.

  T& operator()(int i, int j) const { return data[i + std::ptrdiff_t{j} * stride]; }
  std::span<T> column(int j) const { return {data + std::ptrdiff_t{j} * stride, static_cast<std::size_t>(rows)}; }
  DenseBlock block(int i, int j, int m, int n) const { return {data + i + std::ptrdiff_t{j} * stride, m, n, stride}; }
  operator DenseBlock<const T>() const { return {data, rows, columns, stride}; }
};
using DenseView = DenseBlock<double>;
using ConstDenseView = DenseBlock<const double>;

/// A column-major matrix. Its storage only grows, so that a loop which reuses one stops allocating.
class Dense {
 public:
  Dense() = default;
  Dense(int rows, int columns) { assign(rows, columns); }

  /// Changes the shape and leaves the entries unspecified.
  void resize(int rows, int columns);
  /// Changes the shape and sets every entry to zero.
  void assign(int rows, int columns);

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  double& operator()(int i, int j) { return entries_[i + std::ptrdiff_t{j} * rows_]; }
  double operator()(int i, int j) const { return entries_[i + std::ptrdiff_t{j} * rows_]; }
  std::span<double> entries() { return {entries_.data(), static_cast<std::size_t>(rows_) * columns_}; }
  std::span<const double> entries() const { return {entries_.data(), static_cast<std::size_t>(rows_) * columns_}; }

  operator DenseView() { return {entries_.data(), rows_, columns_, rows_}; }
  operator ConstDenseView() const { return {entries_.data(), rows_, columns_, rows_}; }
  std::span<double> column(int j) { return DenseView(*this).column(j); }
  std::span<const double> column(int j) const { return ConstDenseView(*this).column(j); }
  DenseView block(int i, int j, int m, int n) { return DenseView(*this).block(i, j, m, n); }
  ConstDenseView block(int i, int j, int m, int n) const { return ConstDenseView(*this).block(i, j, m, n); }

 private:
  std::vector<double> entries_;
  int rows_ = 0;
  int columns_ = 0;
};

}  // namespace lobatto
