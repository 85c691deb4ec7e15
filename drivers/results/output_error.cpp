#include "results/output_error.hpp"

#include <algorithm>

#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

using Cause = detail::SingularPlace::Cause;

/// An output that is no goal has settled when it is known this well.
constexpr double settled_within = 1e-2;

/// The correction has two more degrees. Beside r^a the error of an output falls only like p^(-4 a), so there the change
/// is a small part of it. Where cells are cut, those at a singularity keep a low degree.
double covering_factor(const Case& model, const Record& record) {
  double exponent = 1;
  for (const detail::SingularPlace& place : record.singularities)
    if (!place.has_infinite_energy() || place.cause == Cause::point_support)
      exponent = std::min(exponent, std::max(place.exponent, 0.05));
  const double p = model.adapt.strategy == Strategy::p ? record.steps.back().degree_max : 3;
  return std::max(2.5, exponent < 1 ? 1.3 / (1 - std::pow(p / (p + 2), 4 * exponent)) : 0);
}

}  // namespace

double round_off(const Output& output, const Problem& problem, const Field& u) {
  std::vector<double> slopes(u.coefficients().size());
  output.functional(problem, u, &slopes);
  double terms = 0;
  for (std::size_t i = 0; i < slopes.size(); ++i) terms += std::abs(slopes[i] * u.coefficients()[i]);
  return 1e-14 * detail::sum(u.mesh().comm(), terms);
}

void add_shape_errors(const Mesh& mesh, Record& record) {
  if (record.eigenvalue_errors.empty()) return;
  const double shape = std::max(detail::find_faceting(mesh).error, geometry_error(mesh));
  for (std::size_t i = 0; i < record.eigenvalue_errors.size(); ++i)
    record.eigenvalue_errors[i] = std::max(record.eigenvalue_errors[i], shape * std::abs(record.eigenvalues[i]));
}

OutputErrors::OutputErrors(const Case& model, const Result& result, const Record& record)
    : model_(model),
      result_(result),
      record_(record),
      faceting_(detail::find_faceting(model.start.mesh())),
      geometry_(geometry_error(model.start.mesh())),
      factor_(covering_factor(model, record)) {}

// The change may be small by chance. So this takes the output's error at the step before, and lets it fall as the run's
// estimate fell: an output that reads no gradient falls like the square of the error in energy.
double OutputErrors::from_history(const Output& output, double later) const {
  const std::vector<Step>& steps = record_.steps;
  const std::size_t count = steps.size();
  if (count < 2 || !steps[count - 2].estimate || !steps.back().estimate) return 0;
  const double before = value_of(record_.outputs[count - 2], output.name);
  const double fall = steps.back().estimate->relative / steps[count - 2].estimate->relative;
  const double power = model_.goals.empty() && output.reads != Output::Reads::gradients ? 2 : 1;
  const double error = std::abs(before - later) * std::pow(std::min(fall, 1.0), power);
  return std::isfinite(error) ? error : 0;
}

// The correction holds the error of the steps, if their lengths were controlled. Otherwise all that can be said is how
// much the last one changed.
double OutputErrors::from_time(const Output& output) const {
  const std::size_t count = record_.steps.size();
  if (record_.steps.back().total_error) return 0;
  const double before = count > 1 ? value_of(record_.outputs[count - 2], output.name) : 0;
  return std::fmax(std::abs(value_of(record_.outputs.back(), output.name) - before), 0);
}

double OutputErrors::from_shape(const std::optional<Point>& gradient_at) const {
  double error = std::max(faceting_.error, geometry_);
  if (!gradient_at) return error;
  for (const detail::Faceting::Kink& kink : faceting_.kinks)
    if (kink.is_near(*gradient_at)) error = std::max(error, 2 * kink.angle);
  return error;
}

double OutputErrors::covering(double value, double change, const std::optional<Point>& gradient_at) const {
  return std::max(factor_ * std::abs(change), from_shape(gradient_at) * std::abs(value));
}

void OutputErrors::judge(const Output& output, const Field& better, Finding& finding) const {
  const Problem& problem = result_.problem;
  const double later = output.value(problem, better), noise = round_off(output, problem, result_.solution);
  const double change =
      output.extreme ? output.extreme->change(problem, result_.solution, better) : std::abs(later - finding.value);
  const std::optional<Point> gradient_at = output.reads != Output::Reads::gradients ? std::nullopt
                                           : output.at                              ? output.at
                                                                                    : finding.place;
  const bool is_goal = std::isfinite(finding.error);
  const double aim = model_.adapt.tolerance * std::abs(finding.value);
  double error =
      model_.time ? factor_ * change + from_time(output) : std::max(factor_ * change, from_history(output, later));
  bool has_met_aim = false;
  if (is_goal) {
    // A goal's own estimate is sharp, and has no margin. It gets one, as far as the tolerance that it has met.
    const double sharp = std::max(finding.error, output.extreme ? change : 0);
    error = std::clamp(factor_ * change, sharp, std::max(sharp, aim));
    has_met_aim = sharp + faceting_.error * std::abs(finding.value) <= aim;
  }
  finding.error = std::max({error, from_shape(gradient_at) * std::abs(finding.value), noise});

  // A component that vanishes is measured against the others.
  const double size = output.size ? std::abs((*output.size)(problem, result_.solution)) : 0;
  const double allowed = is_goal ? 0 : settled_within * std::max(std::abs(finding.value), 0.1 * size);
  const bool is_spoilt = gradient_at && faceting_.is_near(*gradient_at);
  const bool is_known = has_met_aim || finding.error <= std::max(allowed, 1e4 * noise);
  finding.verdict = is_known && !is_spoilt ? Verdict::settled : Verdict::moving;
  if (is_spoilt) finding.cause = "flat facets that stand for a round surface";
}

}  // namespace lobatto::driver
