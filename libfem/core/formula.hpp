#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include <lobatto/core/tensor.hpp>

namespace lobatto {

namespace detail {
class FormulaGraph;
class FormulaProgram;
}  // namespace detail

/// What the names in a formula mean.
struct FormulaContext {
  std::map<std::string, std::string> definitions;  ///< Formulas by name, which may use each other in any order.
  double diameter = 1;                             ///< near(a, b) holds within 1e-8 of this length.
};

/// A real function of the position x, y, z and, on a boundary, of the outward normal nx, ny, nz. An immutable value.
/// A product with a zero factor is zero, even where the other factor is infinite or undefined.
///
/// It may also use the time t, which evolve() sets, and in a ScalarEquation the solution u. Evaluating it while either
/// is still open throws an InputError.
class Formula {
 public:
  Formula(double constant = 0) : constant_(constant) {}

  /// Throws an InputError that quotes the text and points at the fault.
  static Formula parse(std::string_view text, const FormulaContext& context = {});
  static Formula coordinate(int axis);
  static Formula normal(int axis);
  static Formula time();

  double operator()(const Point& x, const Point& normal = {}) const;
  /// values[i] = f(x[i], normals[i]). `normals` may be empty unless uses_normal().
  void evaluate(std::span<const Point> x, std::span<const Point> normals, std::span<double> values) const;

  /// The partial derivative along an axis, by the chain rule on the formula's graph. The normal counts as constant.
  Formula derivative(int axis) const;

  /// The same with t set to a value.
  Formula at(double time) const;

  /// The value, if it is the same everywhere.
  std::optional<double> constant() const { return program_ ? std::nullopt : std::optional(constant_); }
  /// The total degree, if this is a polynomial in x, y and z.
  std::optional<int> polynomial_degree() const;
  bool uses_normal() const;
  bool uses_time() const;

  friend Formula operator+(const Formula& a, const Formula& b);
  friend Formula operator-(const Formula& a, const Formula& b);
  friend Formula operator*(const Formula& a, const Formula& b);
  friend Formula operator/(const Formula& a, const Formula& b);
  friend Formula operator-(const Formula& a);

  /// A form to store or send, from which deserialize() makes an equal formula.
  std::string serialize() const;
  static Formula deserialize(std::string_view bytes);

 private:
  friend class detail::FormulaGraph;
  double constant_ = 0;
  std::shared_ptr<const detail::FormulaProgram> program_;  ///< Null for a constant.
};

}  // namespace lobatto
