#pragma once

#include <array>

#include <lobatto/core/dense.hpp>

namespace lobatto::detail {

/// The hierarchical modes of the line, numbered as in TensorMode, at Gauss points. Entry 0 of an array holds values
/// and entry 1 derivatives.
struct LineTable {
  int modes = 0;
  int points = 0;
  std::array<Dense, 2> by_mode;   ///< Entry (point, mode). The rows are padded with zeros to whole packs.
  std::array<Dense, 2> by_point;  ///< Its transpose, padded likewise.
  /// Entry ((2 a + b) points + point, i + modes k) is derivative a of mode i times derivative b of mode k. Padded too.
  Dense products;
  /// Entry (2 a + b, i + modes k) is the integral of that product. A zero is exact.
  Dense integrals;
};

/// It lives as long as the program.
const LineTable& line_table(int degree, int points);

}  // namespace lobatto::detail
