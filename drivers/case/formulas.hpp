#pragma once

#include <lobatto/core/error.hpp>
#include <lobatto/core/index.hpp>
#include <lobatto/space/coefficient.hpp>

#include "support/value.hpp"

namespace lobatto::driver {

/// Runs `work`, and puts the place of `value` before the message of an InputError from it.
template <class Work>
auto blaming(const Value& value, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    value.fail(error.what());
  }
}

/// Reads the values of a case that are numbers or formulas, with the names of its [define] table.
class Formulas {
 public:
  /// near(a, b) is relative to `diameter`.
  explicit Formulas(const Value& settings, double diameter = 1);

  /// What a formula may use beside the position. The time needs a case with [time].
  enum class Variables { none, time, time_and_solution };

  /// A function of the position and, if `on_boundary`, of the normal.
  Formula formula(const Value& value, bool on_boundary = false, Variables allowed = Variables::none) const;
  /// The same, named by its place in the case.
  Coefficient coefficient(const Value& value, bool on_boundary = false, Variables allowed = Variables::none) const;

  /// A finite constant.
  double number(const Value& value) const;
  double positive(const Value& value) const;
  GlobalId integer(const Value& value, GlobalId least, GlobalId most) const;
  /// A list of `dimension` numbers. Further coordinates may be given as zeros.
  Point point(const Value& value, int dimension) const;

 private:
  FormulaContext context_;
  bool has_time_;
};

}  // namespace lobatto::driver
