#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

inline constexpr int max_formula_length = 100'000;
/// Of brackets, signs and powers in one formula; and also of definitions that use each other.
inline constexpr int max_formula_nesting = 200;

struct FormulaToken {
  /// A chained comparison follows another, like the second one in 0 < x < 1.
  enum class Kind { number, name, call, prefix, infix, chained_comparison };
  Kind kind = Kind::number;
  std::string_view text;  ///< A part of the formula.
  int arguments = 0;      ///< Of a call.
};

/// What is wrong at a place in a formula.
struct FormulaFault : InputError {
  FormulaFault(std::string_view part, const std::string& cause) : InputError(cause), part(part) {}
  std::string_view part;  ///< Of the formula. It starts at the place.
};

/// The tokens of a formula in postfix order. Throws a FormulaFault.
std::vector<FormulaToken> to_postfix(std::string_view text);

}  // namespace lobatto::detail
