#pragma once

#include <optional>

#include <lobatto/assembly/problem.hpp>

namespace lobatto::detail {

/// The equation m'(u)[du/dt; v] + F(t, u; v) = 0 of evolve(), and the steady problems that are made of it.
struct Evolution {
  Problem problem;
  Problem mass;

  /// With the data of just before that time, so that a step which ends on a jump does not see it.
  Evolution at(double time) const;
  /// With each of its fields replaced by move(field).
  Evolution moved(const std::function<Field(const Field&)>& move) const;
  /// Those of the terms, the prescribed values and the concentrated loads.
  std::vector<Coefficient> coefficients() const;

  // These are for an equation whose time has been fixed.
  /// F(w) + shift m'(w)[w], of which only the tangent is of use.
  Problem shifted(double shift) const;
  /// F(w) + m'(w)[rate + shift (w - u)]. It serves only the mesh of those fields.
  Problem stationary(double shift, const Field& u, const Field& rate) const;
  /// F(w) + shift (m(w) - m(u)), which is a backward Euler step from the functions u. Only their gradients are taken
  /// from the field that interpolates them, so the problem sees all of their detail. It serves only that field's mesh.
  Problem euler_step(double shift, const std::vector<Coefficient>& u, const Field& interpolant) const;
};

/// Adds a term of zero on the cells if there is no other, since every form needs one.
Problem with_cell_term(Problem problem);

/// The norm of a field in the tangent of a mass at u. Both are in one space. Collective.
double mass_norm(const Problem& mass, const Field& u, const Field& field);

/// y += a x.
void add_multiple(Field& y, double a, const Field& x);

/// Adds tangent . jets to `result`, for a tangent that is laid out as CellTerms gives it.
void add_image(const Dense& tangent, ConstDenseView jets, DenseView result);

}  // namespace lobatto::detail
