#pragma once

#include <lobatto/time/events.hpp>
#include <lobatto/time/evolve.hpp>
#include <lobatto/time/gauge.hpp>
#include <lobatto/time/scheme.hpp>

namespace lobatto::detail {

/// Where a run stands.
struct Moment {
  Evolution evolution;  ///< With its fields on the mesh of u.
  double time = 0;
  Field u;
  std::optional<Field> rate;        ///< Unknown at the start, and after a jump of the data.
  std::vector<Coefficient> origin;  ///< At the start: the functions that u only interpolates, if any.
  bool is_transferred = false;      ///< u and its rate come from another space.
  double step = 0;                  ///< The length to try next.
  int count = 0;                    ///< Of the scheme's steps.
  Scales scales;
  std::optional<double> error;  ///< The largest of the scheme's steps in the last advance.
  std::vector<Field> shadow;    ///< The solution of a Shadow and its rate, as far as they are known.

  /// With each of its fields replaced by move(field).
  Moment moved(const std::function<Field(const Field&)>& move) const;
  /// In another space on the same mesh. Collective.
  Moment in(const Space& space) const;
};

/// Advances in one space, by steps that meet the tolerance. Every call is collective.
class Stepper {
 public:
  /// The options, which have a `step` and a `max_step`, the events and the effort must outlive this.
  Stepper(Moment start, const TimeOptions& options, const Events& events, Effort& effort);

  Moment& now() { return now_; }
  const Evolution& equation() { return solver_.at(now_.time); }
  GlobalId dofs() const { return solver_.dofs(); }
  Scheme& scheme() { return scheme_; }

  /// Finds the rate, if that is unknown.
  void prepare();
  /// Takes steps toward `stop` until it is there, or at least at `soonest`. Throws a NumericalError if it cannot.
  void advance(double stop, double soonest);
  /// The data jumps here, so that the rate must be found anew.
  void meet_jump();
  /// Finds how large the data will make the solution, so that no effort goes into a far smaller one.
  void foresee();

 private:
  /// du/dt, by three very short steps. They also make u fit the prescribed values and the components without a mass.
  Field settle(double time, Field& u);
  void try_step(double end, double soonest);
  void choose_step(double taken, double proposal);
  Scales scales_after(const Gauge& gauge, double step) const;

  Moment now_;
  const TimeOptions& options_;
  const Events& events_;
  Effort& effort_;
  StageSolver solver_;
  std::optional<StageSolver> sudden_;  ///< For the very short steps.
  double instant_;                     ///< Their length.
  Scheme scheme_;
};

}  // namespace lobatto::detail
