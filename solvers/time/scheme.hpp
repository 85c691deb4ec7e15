#pragma once

#include <petscts.h>

#include <lobatto/assembly/numbering.hpp>
#include <lobatto/assembly/sparse_matrix.hpp>
#include <lobatto/time/stage_solver.hpp>

namespace lobatto::detail {

/// The steps of PETSc's TS in one space. It sees the equation as du/dt = f(t, u), for all coefficients of u. The mass
/// and the prescribed values are hidden in the solver of its stages, so f is seldom needed by itself.
///
/// Unless the options say otherwise, the scheme is the implicit half of ARK4(3)6L[2]SA by Kennedy and Carpenter: of
/// order 4, L-stable, and with five implicit stages that share one matrix. Every call is collective.
class Scheme {
 public:
  /// Gives f(t, u).
  using Slope = std::function<Field(double, const Field&)>;

  /// With a `tolerance`, PETSc controls the steps of other schemes as it would by default. The solver must outlive
  /// this.
  Scheme(StageSolver& solver, Slope slope, const Field& like, const std::string& prefix, double tolerance);
  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;

  /// Whether error() is to control the steps.
  bool has_estimate() const { return has_estimate_; }
  /// Whether PETSc controls them.
  bool controls_itself() const { return controls_itself_; }
  bool is_controlled() const { return has_estimate_ || controls_itself_; }
  /// The shift of the default scheme's stages.
  static double shift(double step) { return 4 / step; }

  /// Has the next step forget those before.
  void restart();
  /// Takes step number `count` from `time`, where u changes at that rate, and updates all three. It ends on `end`, or
  /// sooner if a stage fails or PETSc rejects it. Throws a NumericalError if no step succeeds.
  void step(int count, double end, double& time, Field& u, Field& rate);
  /// An estimate of the error of that step.
  Field error(const Field& u);
  /// The length that PETSc would try next.
  double proposal() const;

  /// Serve -ts_monitor and -ts_view.
  void monitor(int count, double time);
  void view();

 private:
  static PetscErrorCode implicit_form(TS, PetscReal time, Vec u, Vec rate, Vec result, void* context);
  static PetscErrorCode explicit_form(TS, PetscReal time, Vec u, Vec result, void* context);
  static PetscErrorCode note_shift(TS, PetscReal, Vec, Vec, PetscReal shift, Mat, Mat, void* context);
  static PetscErrorCode solve_stage(SNES snes, Vec x);
  bool is_one_of(std::initializer_list<std::string_view> types) const;
  void set_forms();
  void solve(SNES snes, Vec x);
  void pick(const Field& field, Vec vec) const;
  Field field_of(Vec vec) const;

  StageSolver& solver_;
  Slope slope_;
  Layout layout_;
  std::vector<Index> owned_;  ///< The unknowns that the vectors hold.
  double tolerance_;
  OwnedVec x_, work_;
  OwnedMat matrix_;
  Handle<TS, TSDestroy> ts_;
  bool has_estimate_ = false, controls_itself_ = false, has_absolute_tolerance_ = false;

  // The step that is being taken.
  double start_ = 0, end_ = 0, length_ = 0;
  std::vector<Field> rates_;  ///< At its start, then at each of the last stages.
  std::optional<Field> stage_;
  double stage_time_ = 0, shift_ = 0;
  bool is_in_stage_ = false;
  std::string failure_;
};

}  // namespace lobatto::detail
