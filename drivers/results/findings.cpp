#include "results/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>

#include "results/output_error.hpp"

namespace lobatto::driver {
namespace {

using detail::SingularPlace;
using Cause = SingularPlace::Cause;
using Places = std::vector<SingularPlace>;
using Reads = Output::Reads;

/// The solution plus its estimated error, if there is one.
std::optional<Field> improved(const Result& result) {
  if (!result.correction || result.correction->mesh() != result.solution.mesh()) return std::nullopt;
  Field sum = interpolate(result.correction->space(), result.solution);
  std::ranges::transform(sum.coefficients(), result.correction->coefficients(), sum.coefficients().begin(),
                         std::plus());
  return sum;
}

Places excited(const Case& model, Places places, const Result& result, const std::optional<Field>& better) {
  if (!model.mass) return excited_places(places, result.problem, result.solution, better ? &*better : nullptr);
  // Modes know no loads, and some of them press on any support.
  std::erase_if(places,
                [](const auto& place) { return place.cause == Cause::point_load || place.cause == Cause::data_jump; });
  return places;
}

/// The places at which an output's quantity may be infinite.
Places felt_by(const Output& output, Places places) {
  std::erase_if(places, [&](const SingularPlace& place) {
    if (output.reads == Reads::residual) return true;
    return output.reads == Reads::values && place.cause != Cause::point_load;
  });
  return places;
}

/// One step's solution, as the outputs see it.
class Inspection {
 public:
  Inspection(const Case& model, const Result& result)
      : problem_(result.problem),
        u_(result.solution),
        better_(improved(result)),
        places_(excited(model, model.singular_places, result, better_)) {}

  const Places& places() const { return places_; }
  const std::optional<Field>& better() const { return better_; }

  /// The place that an output's point, or its extreme's selection, has in common with the singularities.
  std::optional<SingularPlace> singular_in(const Output& output) const {
    const Places felt = felt_by(output, places_);
    if (output.at) return holding(felt, *output.at);
    if (!output.extreme || output.extreme->avoided.radius > 0 || felt.empty()) return std::nullopt;
    const detail::Extreme& extreme = *output.extreme;
    if (output.is_length && extreme.sign < 0) return std::nullopt;

    const auto near =
        extreme.find_within(vicinity_of(felt, std::ranges::max(felt, {}, &SingularPlace::slack).slack), problem_, u_);
    if (!near) return std::nullopt;
    const SingularPlace& place = *std::ranges::min_element(
        felt, {}, [&](const SingularPlace& other) { return other.vicinity(0).clearance(near->at); });
    if (output.is_length && better_) return place;

    // A quantity with a sign may go to the other infinity. Without a better solution only the peak itself tells.
    const double height = extreme.sign * near->value, peak = extreme.sign * extreme.find(problem_, u_)->value;
    if (height >= peak - 1e-9 * std::abs(peak)) return place;
    if (!better_ || (output.reads == Reads::gradients && height < 0.1 * std::abs(peak))) return std::nullopt;
    const auto later = extreme.find_within(place.vicinity(2 * place.slack), problem_, *better_);
    return later && extreme.sign * later->value > height ? std::optional(place) : std::nullopt;
  }

  /// A point that carries a force sinks in without limit, and the body with it, unless an output stays as it is.
  std::optional<SingularPlace> sinking_support(const Output& output, double value) const {
    const auto support = std::ranges::find(places_, Cause::point_support, &SingularPlace::cause);
    if (output.reads != Reads::values || support == places_.end()) return std::nullopt;
    const double change = std::abs(output.value(problem_, *better_) - value);
    const double size = output.size ? (*output.size)(problem_, u_) : value;
    return change > std::max(1e-4 * std::abs(size), round_off(output, problem_, u_)) ? std::optional(*support)
                                                                                     : std::nullopt;
  }

  /// The extreme at a fiftieth of the mesh's diameter, rounded to one digit, from the places.
  std::optional<Finding::Peak> away(const Output& output, const std::optional<OutputErrors>& errors) const {
    const double fiftieth = u_.mesh().diameter() / 50, unit = std::pow(10, std::floor(std::log10(fiftieth)));
    detail::Extreme extreme = *output.extreme;
    extreme.avoided = vicinity_of(felt_by(output, places_), unit * std::round(fiftieth / unit));
    const auto peak = extreme.find(problem_, u_);
    if (!peak) return std::nullopt;
    const auto gradient_at = output.reads == Reads::gradients ? std::optional(peak->at) : std::nullopt;
    const double error =
        better_ ? errors->covering(peak->value, extreme.change(problem_, u_, *better_), gradient_at) : NAN;
    return Finding::Peak{peak->value, peak->at, error, extreme.avoided.radius};
  }

 private:
  static std::optional<SingularPlace> holding(const Places& places, const Point& x) {
    const auto found = std::ranges::find_if(places, [&](const SingularPlace& place) { return place.holds(x); });
    return found == places.end() ? std::nullopt : std::optional(*found);
  }

  const Problem& problem_;
  const Field& u_;
  std::optional<Field> better_;
  Places places_;
};

std::string describe(const SingularPlace& place, int dimension) {
  return fmt::format("the {} {} {}", place.name(), place.edges.empty() ? "at" : "through",
                     place_text(place.at, dimension));
}

Finding judge(const Result& result, const Inspection& inspection, const std::optional<OutputErrors>& errors,
              const Output& output, Finding finding) {
  const Problem& problem = result.problem;
  const Field& u = result.solution;
  finding.name = output.name;
  if (const auto peak = output.extreme ? output.extreme->find(problem, u) : std::nullopt) {
    finding.place = peak->at;
    if (std::isnan(finding.value)) finding.value = peak->value;
  }
  std::optional<SingularPlace> place = inspection.singular_in(output);
  if (place && output.extreme) finding.away = inspection.away(output, errors);
  if (inspection.better()) {
    if (!place) place = inspection.sinking_support(output, finding.value);
    errors->judge(output, *inspection.better(), finding);
    if (place) finding.verdict = Verdict::singular;
  }
  if (place) finding.cause = describe(*place, u.mesh().dimension());
  return finding;
}

}  // namespace

void assess(const Case& model, const Result& result, Record& record) {
  const Inspection inspection(model, result);
  record.singularities = inspection.places();
  std::optional<OutputErrors> errors;
  if (inspection.better()) errors.emplace(model, result, record);
  add_shape_errors(model.start.mesh(), record);
  const std::vector<Finding> known = std::exchange(record.findings, {});
  bool is_asked_for = false;
  for (std::size_t i = 0; i < known.size(); ++i) {
    const Output& output = model.outputs[i];
    record.findings.push_back(judge(result, inspection, errors, output, known[i]));
    const auto says_where = [](const Value& item) { return item.key != "name" && item.key != "quantity"; };
    if (!output.entry->at("quantity").is("max_von_mises") || std::ranges::any_of(output.entry->items, says_where))
      continue;
    record.largest_stress = record.findings.back();
    is_asked_for = true;
  }
  const auto* body = std::get_if<Elasticity>(&model.physics);
  if (body == nullptr || model.mass || is_asked_for) return;
  try {
    record.largest_stress = judge(result, inspection, errors, largest_stress(*body, *model.settings), {});
  } catch (const InputError&) {  // A coefficient may be infinite on the boundary, where the solve never looks.
    record.largest_stress.reset();
  }
}

void note_modes(const Case& model, const Modes& modes, Record& record) {
  record.eigenvalues = modes.eigenvalues;
  record.eigenvalue_errors = modes.errors;
  if (modes.eigenvalues.empty() || !std::holds_alternative<Elasticity>(model.physics)) return;
  if (record.frequencies.empty()) {
    const detail::FreeMotions free(model.problem, Field(model.start, model.problem.components()));
    for (const auto& motions : free.of_piece) record.rigid_modes += static_cast<int>(motions.size());
    record.rigid_modes = std::min(record.rigid_modes, model.mode_count);
  }
  record.frequencies.assign(modes.eigenvalues.size(), 0);
  for (std::size_t i = record.rigid_modes; i < modes.eigenvalues.size(); ++i)
    record.frequencies[i] = std::sqrt(std::max(modes.eigenvalues[i], 0.0)) / (2 * std::numbers::pi);
}

std::string LimitWatch::infinite_energy(const Result& result) {
  Places suspects = model_.singular_places;
  std::erase_if(suspects, [](const SingularPlace& place) { return !place.has_infinite_energy(); });
  const Places found = excited(model_, suspects, result, std::nullopt);
  if (found.empty()) return "";
  const SingularPlace& first = found[0];
  const std::string cause =
      fmt::format("{}{} makes the energy infinite", describe(first, result.solution.mesh().dimension()),
                  found.size() > 1 ? fmt::format(", like {} more,", found.size() - 1) : "");
  if (first.cause == Cause::point_support)
    console_.warn(cause +
                  ", as it carries a force. Under refinement it gives way without limit, and only what statics "
                  "alone decides stays right. Hold a small face instead.");
  else if (first.cause == Cause::point_load)
    console_.warn(cause + ". The solution has a limit only away from it. Spread the load over a small face instead.");
  else
    console_.warn(cause + ". The gradient and the flux have a limit only away from it.");
  return cause;
}

std::string LimitWatch::after_step(const Result& result) {
  constexpr int patience = 3;  // Steps.
  if (infinity_.empty()) infinity_ = infinite_energy(result);
  if (model_.adapt.strategy == Strategy::none) return "";
  const bool claims = result.status == Status::converged;
  if (model_.time) return claims && !infinity_.empty() ? infinity_ + ", so the error has no limit" : "";
  if (model_.goals.empty()) {
    if (infinity_.empty() || (++steps_ < patience && !claims)) return "";
    return infinity_ +
           (model_.mass ? " in all but a few modes" : ", so the error has no limit; name an output as adapt.goal");
  }

  std::optional<Inspection> inspection;
  for (const std::size_t index : model_.goals) {
    const Output& goal = model_.outputs[index];
    const auto may_matter = [&](const SingularPlace& place) {
      return goal.extreme || (goal.at && place.holds(*goal.at));
    };
    if (infinity_.empty() && std::ranges::none_of(felt_by(goal, model_.singular_places), may_matter)) continue;
    if (!inspection) inspection.emplace(model_, result);
    if (!inspection->better()) continue;
    const double value = goal.value(result.problem, result.solution);
    const double change = std::abs(goal.value(result.problem, *inspection->better()) - value);
    std::optional<SingularPlace> place = inspection->singular_in(goal);
    if (!place) place = inspection->sinking_support(goal, value);

    std::vector<double>& changes = changes_[goal.name];
    changes.push_back(change);
    if (!place) changes.clear();
    if (!place || (!claims && (std::ssize(changes) < patience || change < 0.3 * changes[changes.size() - patience])))
      continue;
    return fmt::format(
        "the goal {} has no limit, because of {}; {}", goal.name, describe(*place, result.solution.mesh().dimension()),
        place->cause == Cause::point_support ? "hold a small face instead"
        : goal.extreme ? "keep it away from there with on, where or radius, or model the detail, such as a fillet"
                       : "take it away from there, or model the detail, such as a fillet");
  }
  return "";
}

}  // namespace lobatto::driver
