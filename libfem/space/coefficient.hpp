#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>

#include <lobatto/core/formula.hpp>
#include <lobatto/space/field.hpp>

namespace lobatto {

class Coefficient;

/// Points of one cell at which something is evaluated.
struct Sites {
  const Mesh* mesh = nullptr;
  Index cell = 0;
  std::span<const Point> reference;
  std::span<const Point> positions;
  std::span<const Point> normals;  ///< Outward, on a facet; else empty.
  /// Those of the term or functional that is evaluated here, if any.
  const std::vector<Coefficient>* coefficients = nullptr;

  int size() const { return static_cast<int>(positions.size()); }
};

/// A real function on a mesh that a problem takes as data: a number, a formula, a callable or a component of a field.
/// In evolve() it may change with time, as a formula in t or a callable of the position and the time.
class Coefficient {
 public:
  Coefficient(double value = 0) : Coefficient(Formula(value)) {}
  Coefficient(const Formula& formula);
  /// Keeps a copy of that component.
  Coefficient(const Field& field, int component = 0);
  template <class F>
  requires(std::is_invocable_r_v<double, F, Point> && !std::is_same_v<F, Formula> && !std::is_same_v<F, Field>)
      Coefficient(F function)
      : function_(std::move(function)) {}
  template <class F>
  requires(!std::is_invocable_v<F, Point> && std::is_invocable_r_v<double, F, Point, double>) Coefficient(F function)
      : transient_(std::move(function)) {}

  /// The same, with a name for messages and a condition that every value must meet, such as "positive".
  Coefficient named(std::string name, std::string condition = "", std::function<bool(double)> holds = {}) const;
  const std::string& name() const { return name_; }

  /// Throws an InputError with the name and the point if a value is not finite or fails the condition.
  void evaluate(const Sites& sites, std::span<double> values) const;
  /// Exact for a formula and a field. For a callable they are differences of the fourth order, which evaluate it up to
  /// a five-thousandth of the cell's size away, on a boundary also outside the mesh.
  void gradients(const Sites& sites, std::span<Point> gradients) const;

  std::optional<double> constant() const { return formula_ ? formula_->constant() : std::nullopt; }
  const std::optional<Formula>& formula() const { return formula_; }

  bool uses_time() const { return transient_ || (formula_ && formula_->uses_time()); }
  /// The same at one time.
  Coefficient at(double time) const;

  // The rest is for the library's own use.
  /// The same name and condition on another formula.
  Coefficient with(const Formula& formula) const;
  /// The same with its field, if that lives on another mesh, carried to this one. Throws an InputError if the mesh
  /// cannot hold it. Collective.
  Coefficient on(const Mesh& mesh) const;
  /// The same with its field, if it has one, replaced by move(field).
  Coefficient moved(const std::function<Field(const Field&)>& move) const;

 private:
  void sample_field(const Sites& sites, std::span<double> values, std::span<Point> gradients) const;

  std::optional<Formula> formula_;
  std::function<double(const Point&)> function_;
  std::function<double(const Point&, double)> transient_;
  /// The derivatives of the formula, once they have been asked for.
  std::shared_ptr<std::vector<Formula>> slopes_;
  std::shared_ptr<const Field> field_;  ///< The one component, or if that is discontinuous the whole field.
  int component_ = 0;
  mutable std::shared_ptr<const Field> carried_;  ///< What on() last made of the field.
  std::string name_ = "a coefficient";
  std::string condition_;
  std::function<bool(double)> holds_;
};

namespace detail {

/// The greatest distance between two vertices of a cell.
double cell_size(const Mesh& mesh, Index cell);

}  // namespace detail
}  // namespace lobatto
