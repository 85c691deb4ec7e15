#include <lobatto/time/stage_solver.hpp>

#include <algorithm>
#include <bit>
#include <cmath>

#include <lobatto/algebra/motions/floating.hpp>
#include <lobatto/algebra/motions/linearised.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/means.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/stage.hpp>

namespace lobatto::detail {
namespace {

/// A matrix is formed anew if an iteration with it leaves more than this of the error.
constexpr double slow_contraction = 0.15;
constexpr int most_iterations = 25;
/// About so many solves are expected of one matrix.
constexpr int expected_loads = 40;

bool terms_use_time(const Problem& problem) {
  return std::ranges::any_of(problem.terms(), [](const Problem::Term& term) {
    return std::ranges::any_of(term.options.coefficients, &Coefficient::uses_time);
  });
}

void mix(std::uint64_t& hash, const Dense& matrix) {
  for (const double entry : matrix.entries())
    hash = std::rotl(hash ^ std::bit_cast<std::uint64_t>(entry), 23) * 0x9e3779b97f4a7c15U + 1;
}

/// The largest coefficient of each component.
std::vector<double> heights(const Field& field) {
  std::vector<double> result(field.components());
  const Layout& layout = field.layout();
  for (Index i = 0; i < layout.size(); ++i) {
    double& height = result[layout.component(i)];
    height = std::max(height, std::abs(field.coefficients()[i]));
  }
  all_reduce(field.mesh().comm(), std::span(result), MPI_MAX);
  return result;
}

/// The size of a Newton step.
struct StepSize {
  double of_change = 0;    ///< Relative to what the stage changes, in the component where that is largest.
  double of_solution = 0;  ///< Relative to the solution as a whole.

  StepSize(const Field& step, const Field& u, const Field& rate, double shift) {
    const std::vector<double> steps = heights(step), rates = heights(rate);
    const double height = std::ranges::max(heights(u));
    for (std::size_t c = 0; c < steps.size(); ++c) {
      if (steps[c] <= 2e-15 * height) continue;
      of_change = std::max(of_change, steps[c] * shift / rates[c]);
      of_solution = std::max(of_solution, steps[c] / height);
    }
  }
};

}  // namespace

StageSolver::StageSolver(Evolution evolution, const Space& space, SolveOptions options, double tolerance,
                         Effort& effort)
    : evolution_(std::move(evolution)),
      options_(std::move(options)),
      accuracy_(tolerance > 0 ? 0.03 * tolerance : options_.newton.tolerance),
      effort_(effort),
      is_linear_(evolution_.problem.is_linear() && evolution_.mass.is_linear()),
      terms_vary_(terms_use_time(evolution_.problem) || terms_use_time(evolution_.mass)),
      values_vary_(std::ranges::any_of(evolution_.problem.prescriptions(), &Coefficient::uses_time,
                                       &Problem::Prescription::value)),
      now_(evolution_),
      values_(space),
      cells_(cells_by_degree(space)) {
  options_.tolerance = std::max(options_.tolerance, 1e-5 * tolerance);
  options_.progress = nullptr;
}

const Evolution& StageSolver::at(double time) {
  if (time_ == time) return now_;
  const Stage stage("assemble", effort_.seconds.assemble);
  const bool is_first = !time_;
  const Space& space = values_.space();
  now_ = evolution_.at(time);
  if (is_first || terms_vary_) {
    terms_.emplace(now_.problem, space.mesh());
    mass_terms_.emplace(now_.mass, space.mesh());
  }
  if (is_first || values_vary_) prescribed_ = Constraints(now_.problem, space);
  if (is_first) dofs_ = prescribed_.value().free_count();
  time_ = time;
  return now_;
}

void StageSolver::impose(double time, Field& u) {
  at(time);
  prescribed_.value().impose(u);
}

void StageSolver::add_patch(int entity, bool whole) {
  CellTerms &terms = terms_.value(), &mass = mass_terms_.value();
  const bool has_terms = terms.choose(values_, entity), has_mass = mass.choose(values_, entity);
  if (!has_mass && !(has_terms && whole)) return;
  values_.place(entity, std::max(has_terms ? terms.rule_degree(values_) : 0, has_mass ? mass.rule_degree(values_) : 0));
  const bool is_watched = whole && is_linear_ && terms_vary_;
  if (whole || !is_linear_) values_.sample(cell_u_, u_jets_);
  if (has_terms && whole) {
    terms.read(values_.sites());
    sum_ = terms.terms(u_jets_);
    if (is_watched) mix(fingerprint_, terms.tangent(u_jets_));
  } else {
    sum_.assign(jet * evolution_.problem.components(), values_.point_count());
  }
  if (has_mass) {
    values_.sample(cell_rate_, rate_jets_);
    mass.read_for_tangent(values_.sites());
    const Dense& tangent = mass.tangent(is_linear_ ? rate_jets_ : u_jets_);
    add_image(tangent, rate_jets_, sum_);
    if (is_watched) mix(fingerprint_, tangent);
  }
  values_.test(sum_, cell_result_);
}

std::vector<double> StageSolver::integrate(const Field& u, const Field& rate, bool whole) {
  const Stage stage("assemble", effort_.seconds.assemble);
  std::vector<double> result(u.coefficients().size());
  fingerprint_ = 0;
  collectively(u.mesh().comm(), [&] {
    for (const Index cell : cells_) {
      values_.enter(cell);
      values_.gather(u, cell_u_);
      values_.gather(rate, cell_rate_);
      cell_result_.assign(cell_u_.size(), 0);
      for (int entity = values_.reference().first_facet(); entity <= values_.reference().interior(); ++entity)
        add_patch(entity, whole);
      u.layout().add(cell, cell_result_, result);
    }
  });
  if (whole) subtract_loads(now_.problem, u.space(), result);
  u.layout().halo().combine(std::span(result), MPI_SUM);
  balance_means(now_.problem, u.layout(), result);
  return result;
}

void StageSolver::factorise(double shift, const Field& u) {
  const Stage stage("assemble", effort_.seconds.assemble);
  system_.reset();
  const Problem shifted = now_.shifted(shift);
  if (!held_) {
    Constraints held = prescribed_.value();
    const Problem tangent = linearised(shifted, {u});
    const Floating floating(tangent, u, held);
    has_pins_ = held.free_count() < dofs_;
    held_ = std::move(held);
  }
  system_.emplace(shifted, u, *held_, options_, is_linear_ && !terms_vary_ ? 2 * expected_loads : expected_loads);
  shift_ = shift;
  factorised_ = fingerprint_;
}

void StageSolver::refresh() {
  if (!is_linear_ || terms_vary_) system_.reset();
}

Field StageSolver::respond(std::span<const double> load) {
  const Stage stage("solve", effort_.seconds.solve);
  LinearSystem& system = system_.value();
  Field response(values_.space(), evolution_.problem.components());
  try {
    std::ranges::copy(system.solve(load), response.coefficients().begin());
  } catch (const Error&) {
    system_.reset();
    throw;
  }
  effort_.iterations += system.iterations();
  effort_.solver = system.solver();
  effort_.round_off = std::max(effort_.round_off, system.round_off());
  return response;
}

void StageSolver::solve(double time, double shift, Field& u, Field& rate, bool once) {
  MPI_Comm comm = u.mesh().comm();
  const auto move = [&](double length, const Field& step) {
    add_multiple(u, length, step);
    add_multiple(rate, length * shift, step);
  };
  Field change = u;
  impose(time, change);
  add_multiple(change, -1, u);
  move(1, change);

  bool is_stale = !system_ || std::abs(shift - shift_) > 1e-10 * shift;
  double before = 0;  // The size of the last step, or 0.
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const std::vector<double> residual = integrate(u, rate, true);
    if (any(comm, !std::ranges::all_of(residual, [](double entry) { return std::isfinite(entry); })))
      throw NumericalError("the residual is not a number, as under a negative diffusion or capacity");
    if (is_stale) factorise(shift, u);
    const bool is_fresh = std::exchange(is_stale, false);
    const Field step = respond(residual);
    move(-1, step);
    if (once || (is_linear_ && (!terms_vary_ || all(comm, fingerprint_ == factorised_)))) return;

    const StepSize size(step, u, rate, shift);
    const double contraction = before > 0 ? size.of_solution / before : 0;
    const double left = before > 0 && contraction < 0.5 ? contraction / (1 - contraction) : 1;
    if (drift_ ? size.of_solution * shift <= *drift_ : left * size.of_change <= accuracy_) return;
    if (left * size.of_solution <= 2e-15) return;
    // Round-off ends the progress.
    if (contraction > 0.5 && size.of_solution <= std::max(1e-12, 10 * system_.value().resolution())) return;
    if (!std::isfinite(size.of_solution) || (is_fresh && contraction >= 1 && iteration > 4)) break;
    is_stale = contraction > slow_contraction;
    if (contraction >= 1 && !is_fresh)
      move(1, step);
    else
      before = size.of_solution;
  }
  system_.reset();
  throw NumericalError("Newton's method does not converge");
}

void StageSolver::polish(double time, Field& u, Field& rate, double drift) {
  if (shift_ == 0 ||
      (is_linear_ && effort_.solver == "direct" && (!terms_vary_ || all(u.mesh().comm(), fingerprint_ == factorised_))))
    return;
  Field better = u, better_rate = rate;
  drift_ = drift;
  try {
    solve(time, shift_, better, better_rate);
    u = std::move(better);
    rate = std::move(better_rate);
  } catch (const NumericalError&) {
    system_.reset();  // The estimate will show what is left.
  }
  drift_.reset();
}

Field StageSolver::damped(const Field& u, const Field& e) {
  std::vector<double> load = integrate(u, e, false);
  for (double& entry : load) entry *= shift_;
  return respond(load);
}

void StageSolver::fix_constants(double time, Field& u, const Field& rate) {
  if (!has_pins_) return;
  const Problem problem = at(time).stationary(shift_, u, rate);
  Constraints constraints = prescribed_.value();
  Floating(problem, u, constraints).remove_motion(u);
}

}  // namespace lobatto::detail
