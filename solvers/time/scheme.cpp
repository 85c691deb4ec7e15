#include <lobatto/time/scheme.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// The error of a step is taken as its length times the sum of its stages' rates with these weights. They annul 1, c
/// and c^2 at the stages' times c, and give 0.06 for c^3 and -0.8 for the stages' values in an infinitely fast decay.
/// Once damped, that sum is rarely below the true error, in decay and oscillation at any rate or at a jump of the
/// source anywhere in the step. The scheme's embedded formula reads up to 16 times too low in the one, and 270 in the
/// other.
constexpr std::array error_weights{-0.4660021809562111, -1.4329373000031729, 2.1642167790383455,
                                   -1.1671060118607528, 1.2018287137817913,  -0.3};

double height(const Field& field) {
  double largest = 0;
  for (const double entry : field.coefficients()) largest = std::max(largest, std::abs(entry));
  return max(field.mesh().comm(), largest);
}

}  // namespace

Scheme::Scheme(StageSolver& solver, Slope slope, const Field& like, const std::string& prefix, double tolerance)
    : solver_(solver), slope_(std::move(slope)), layout_(like.layout()), tolerance_(tolerance) {
  const Mesh& mesh = like.mesh();
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    for (Index i = layout_.first(entity); mesh.owns(entity) && i < layout_.first(entity + 1); ++i) owned_.push_back(i);
  const auto size = static_cast<PetscInt>(owned_.size());
  check(VecCreateMPI(mesh.comm(), size, PETSC_DETERMINE, x_.put()));
  check(VecDuplicate(x_, work_.put()));
  check(MatCreateShell(mesh.comm(), size, size, PETSC_DETERMINE, PETSC_DETERMINE, nullptr, matrix_.put()));

  check(TSCreate(mesh.comm(), ts_.put()));
  if (!prefix.empty()) check(TSSetOptionsPrefix(ts_, prefix.c_str()));
  check(TSSetType(ts_, TSARKIMEX));
  check(TSARKIMEXSetType(ts_, TSARKIMEX4));
  check(TSSetSolution(ts_, x_));
  check(TSSetMaxSNESFailures(ts_, PETSC_MAX_INT));
  check(TSSetFromOptions(ts_));
  check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
  check(TSSetMaxTime(ts_, PETSC_MAX_REAL / 2));
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
  set_forms();

  TSARKIMEXType variant = "";
  if (is_one_of({TSARKIMEX})) check(TSARKIMEXGetType(ts_, &variant));
  has_estimate_ = tolerance > 0 && std::string_view(variant) == TSARKIMEX4 && !has_option(prefix, "-ts_adapt_type");
  has_absolute_tolerance_ = has_option(prefix, "-ts_atol");
  TSAdapt control = nullptr;
  TSAdaptType kind = nullptr;
  check(TSGetAdapt(ts_, &control));
  if (has_estimate_ || tolerance == 0) check(TSAdaptSetType(control, TSADAPTNONE));
  check(TSSetUp(ts_));
  check(TSAdaptGetType(control, &kind));
  controls_itself_ = std::string_view(kind) != TSADAPTNONE;
  restart();
}

bool Scheme::is_one_of(std::initializer_list<std::string_view> types) const {
  TSType type = nullptr;
  check(TSGetType(ts_, &type));
  return std::ranges::count(types, std::string_view(type)) > 0;
}

void Scheme::set_forms() {
  if (is_one_of({TSEULER, TSRK, TSSSP})) return check(TSSetRHSFunction(ts_, nullptr, explicit_form, this));
  if (!is_one_of({TSARKIMEX, TSBEULER, TSCN, TSTHETA, TSBDF, TSROSW}))
    throw InputError("-ts_type must be one of arkimex, bdf, beuler, cn, theta, rosw, rk, ssp and euler");
  check(TSSetIFunction(ts_, nullptr, implicit_form, this));
  check(TSSetIJacobian(ts_, matrix_, matrix_, note_shift, this));
  if (is_one_of({TSARKIMEX})) check(TSARKIMEXSetFullyImplicit(ts_, PETSC_TRUE));
  SNES snes = nullptr;
  check(TSGetSNES(ts_, &snes));
  check(SNESSetType(snes, SNESSHELL));
  check(SNESShellSetContext(snes, this));
  check(SNESShellSetSolve(snes, solve_stage));
}

void Scheme::pick(const Field& field, Vec vec) const {
  const VecEntries<double> entries(vec);
  for (std::size_t i = 0; i < owned_.size(); ++i) entries[i] = field.coefficients()[owned_[i]];
}

Field Scheme::field_of(Vec vec) const {
  Field field(layout_.space(), layout_.components());
  const VecEntries<const double> entries(vec);
  for (std::size_t i = 0; i < owned_.size(); ++i) field.coefficients()[owned_[i]] = entries[i];
  field.update_ghosts();
  return field;
}

PetscErrorCode Scheme::explicit_form(TS, PetscReal time, Vec u, Vec result, void* context) {
  return guarded([&] {
    Scheme& self = *static_cast<Scheme*>(context);
    self.pick(time == self.start_ ? self.rates_.front() : self.slope_(time, self.field_of(u)), result);
  });
}

// Within a stage it leaves out f, which the solver supplies.
PetscErrorCode Scheme::implicit_form(TS ts, PetscReal time, Vec u, Vec rate, Vec result, void* context) {
  return guarded([&] {
    Scheme& self = *static_cast<Scheme*>(context);
    if (!self.is_in_stage_) {
      check_callbacks(explicit_form(ts, time, u, result, context));
      return check(VecAYPX(result, -1, rate));
    }
    self.stage_ = self.field_of(u);
    self.stage_time_ =
        std::abs(time - self.end_) <= 4e-16 * (std::abs(time) + std::abs(self.start_)) ? self.end_ : time;
    check(VecCopy(rate, result));
  });
}

PetscErrorCode Scheme::note_shift(TS, PetscReal, Vec, Vec, PetscReal shift, Mat, Mat, void* context) {
  return guarded([&] {
    Scheme& self = *static_cast<Scheme*>(context);
    self.shift_ = shift;
    if (self.is_one_of({TSROSW})) self.solver_.refresh();
  });
}

PetscErrorCode Scheme::solve_stage(SNES snes, Vec x) {
  return guarded([&] {
    void* context = nullptr;
    check(SNESShellGetContext(snes, &context));
    static_cast<Scheme*>(context)->solve(snes, x);
  });
}

void Scheme::solve(SNES snes, Vec x) {
  is_in_stage_ = true;
  check_callbacks(SNESComputeFunction(snes, x, work_));
  check_callbacks(SNESComputeJacobian(snes, x, matrix_, matrix_));
  is_in_stage_ = false;
  Field rate = field_of(work_);
  Field& u = stage_.value();
  pick(u, work_);
  check(VecAXPY(x, -1, work_));  // The unknown of a Rosenbrock stage is not u, but differs from it by a constant.

  const bool is_linearised = is_one_of({TSROSW});
  if (!is_linearised) {  // The guess is that the rate stays.
    add_multiple(u, -1 / shift_, rate);
    rate = rates_.back();
    add_multiple(u, 1 / shift_, rate);
  }
  try {
    solver_.solve(stage_time_, shift_, u, rate, is_linearised);
    rates_.push_back(std::move(rate));
  } catch (const NumericalError& error) {
    failure_ = error.what();
    rates_.erase(rates_.begin() + 1, rates_.end());
    check(SNESSetConvergedReason(snes, SNES_DIVERGED_INNER));
  }
  pick(u, work_);
  check(VecAXPY(x, 1, work_));
}

void Scheme::restart() { check(TSRestartStep(ts_)); }

void Scheme::step(int count, double end, double& time, Field& u, Field& rate) {
  start_ = time;
  end_ = end;
  rates_.assign(1, rate);
  stage_.reset();
  failure_ = "PETSc rejects every step";
  pick(u, x_);
  if (controls_itself_) {
    double absolute = 0;
    check(TSGetTolerances(ts_, &absolute, nullptr, nullptr, nullptr));
    if (!has_absolute_tolerance_) absolute = std::max(tolerance_ * (height(u) + (end - time) * height(rate)), 1e-300);
    check(TSSetTolerances(ts_, absolute, nullptr, tolerance_, nullptr));
  }
  // Steps that differ by round-off alone share a matrix.
  if (std::abs(end - time - length_) > 1e-15 * (std::abs(end) + std::abs(time))) length_ = end - time;
  check(TSSetStepNumber(ts_, count));
  check(TSSetTime(ts_, time));
  check(TSSetTimeStep(ts_, length_));
  check(TSSetConvergedReason(ts_, TS_CONVERGED_ITERATING));
  check_callbacks(TSStep(ts_));
  TSConvergedReason reason{};
  check(TSGetConvergedReason(ts_, &reason));
  if (reason < 0) throw NumericalError(failure_);

  check(TSGetTime(ts_, &time));
  if (time >= start_ + 0.999999 * length_)
    time = end;
  else
    length_ = time - start_;
  u = field_of(x_);
  bool ends_on_stage = stage_ && std::abs(stage_time_ - time) <= 1e-6 * length_;
  if (ends_on_stage && !has_estimate_) {
    Field gap = u;
    add_multiple(gap, -1, *stage_);
    ends_on_stage = height(gap) <= 1e-11 * height(u);
  }
  if (ends_on_stage) {
    u = std::move(*stage_);
    rate = rates_.back();
  } else {
    if (!std::isfinite(height(u) * height(u))) throw NumericalError("the solution overflows");
    solver_.impose(time, u);
    rate = slope_(time, u);
  }
}

Field Scheme::error(const Field& u) {
  Field sum(u.space(), u.components());
  for (std::size_t i = 0; i < error_weights.size(); ++i) add_multiple(sum, length_ * error_weights[i], rates_.at(i));
  return solver_.damped(u, sum);
}

double Scheme::proposal() const {
  double step = 0;
  check(TSGetTimeStep(ts_, &step));
  return step;
}

void Scheme::monitor(int count, double time) { check(TSMonitor(ts_, count, time, x_)); }

void Scheme::view() { check(TSViewFromOptions(ts_, nullptr, "-ts_view")); }

}  // namespace lobatto::detail
