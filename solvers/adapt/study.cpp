#include <lobatto/adapt/study.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include <lobatto/assembly/constraints.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto {
namespace {

using Sample = Study::Sample;
using Sequence = Study::Sequence;
using Kind = Sequence::Kind;

class Runner {
 public:
  Runner(const Problem& problem, const Space& start, const StudyOptions& options)
      : problem_(problem), start_(start), options_(options), dimension_(start.mesh().dimension()) {}

  Study run() {
    for (const StudyOptions::Output& output : options_.outputs) study_.outputs.push_back(output.name);
    add_uniform_sequences();
    for (const Strategy strategy : options_.strategies) add_adaptive_sequence(strategy);
    if (study_.sequences.empty())
      throw InputError(
          fmt::format("every solve of the study has more unknowns than max_dofs = {}", options_.adapt.max_dofs));
    add_limit("energy", [](const Sample& sample) { return sample.step.energy; });
    for (std::size_t k = 0; k < study_.outputs.size(); ++k)
      add_limit(study_.outputs[k], [k](const Sample& sample) { return sample.outputs[k]; });
    return std::move(study_);
  }

 private:
  void solve(const Space& space, AdaptOptions adapt_options, std::optional<int> refinements,
             std::vector<Sample>& samples) {
    if (study_.interrupted) return;
    adapt_options.on_step = [&](const Result& result) {
      Sample& sample = samples.emplace_back(Sample{result.steps.back(), refinements});
      for (const StudyOptions::Output& output : options_.outputs) sample.outputs.push_back(output.evaluate(result));
      study_.interrupted = options_.on_sample && !detail::all(space.mesh().comm(), options_.on_sample(sample, result));
      return !refinements && !study_.interrupted;
    };
    options_.run ? options_.run(space, adapt_options) : adapt(problem_, space, adapt_options);
  }

  bool is_too_large(const Space& space) const {
    const GlobalId most = options_.adapt.max_dofs;
    return space.global_mode_count() * problem_.components() > most &&
           detail::Constraints(problem_, space).free_count() > most;
  }

  void add_uniform_sequences() {
    const std::set<int> degrees(options_.degrees.begin(), options_.degrees.end());
    const std::set<int> levels(options_.refinements.begin(), options_.refinements.end());
    // Without the exact solution, the first step of an adaptive run gives the estimate.
    AdaptOptions once{.strategy = options_.adapt.exact.empty() ? Strategy::p : Strategy::none, .tolerance = 1e-12};
    once.exact = options_.adapt.exact;
    once.solve = options_.adapt.solve;
    once.solver = options_.adapt.solver;

    std::vector<Sample> grid;
    Mesh mesh = start_.mesh();
    int done = 0;
    for (const int level : levels) {
      if (study_.interrupted || degrees.empty()) break;
      if (level > done) mesh = refine(mesh, level - done);
      done = level;
      for (const int degree : degrees) {
        const Space space(mesh, degree, start_.options());
        if (is_too_large(space))
          ++study_.left_out;
        else
          solve(space, once, level, grid);
      }
    }

    const auto those = [&](auto holds) {
      std::vector<Sample> samples;
      std::copy_if(grid.begin(), grid.end(), std::back_inserter(samples), holds);
      return samples;
    };
    for (const int degree : degrees) {
      const std::vector<Sample> samples = those([&](const Sample& s) { return s.step.degree_max == degree; });
      if (samples.size() > 1) add_rate(samples[samples.size() - 2], samples.back());
      if (levels.size() > 1 || degrees.size() == 1)
        add({Kind::uniform_h, fmt::format("uniform h, degree {}", degree), samples}, std::nullopt);
    }
    if (degrees.size() > 1)
      for (const int level : levels)
        add({Kind::uniform_p, fmt::format("uniform p, refinement {}", level),
             those([&](const Sample& s) { return s.refinements == level; })},
            dimension_);
  }

  void add_adaptive_sequence(Strategy strategy) {
    AdaptOptions adaptive = options_.adapt;
    adaptive.strategy = strategy;
    Sequence sequence{Kind::adaptive, strategy == Strategy::h   ? "adaptive h"
                                      : strategy == Strategy::p ? "adaptive p"
                                                                : "adaptive hp"};
    solve(start_, adaptive, std::nullopt, sequence.samples);
    // Geometric meshes give exp(-b N^(1/3)) at a corner in 2D, and exp(-b N^(1/5)) at an edge in 3D.
    const int root = strategy == Strategy::hp ? std::max(2, 2 * dimension_ - 1) : dimension_;
    add(std::move(sequence), strategy == Strategy::h ? std::nullopt : std::optional(root));
  }

  void add(Sequence sequence, std::optional<int> root) {
    if (sequence.samples.empty()) return;
    std::vector<detail::Observation> errors;
    for (const Sample& sample : sequence.samples)
      errors.push_back({static_cast<double>(sample.step.dofs), sample.error()});
    sequence.fit = detail::fit_errors(errors, root);
    study_.sequences.push_back(std::move(sequence));
  }

  void add_rate(const Sample& coarse, const Sample& fine) {
    const int halvings = fine.refinements.value_or(0) - coarse.refinements.value_or(0);
    const auto order = [&](double before, double after) { return std::log2(before / after) / halvings; };
    const int p = fine.step.degree_max;
    Study::Rate rate{p, order(coarse.error(), fine.error()), NAN, NAN};
    if (coarse.step.error && fine.step.error) {
      rate.energy = order(coarse.step.error->energy.absolute, fine.step.error->energy.absolute);
      rate.h1 = order(coarse.step.error->h1.absolute, fine.step.error->h1.absolute);
      rate.l2 = order(coarse.step.error->l2.absolute, fine.step.error->l2.absolute);
    }
    rate.expected_energy = std::min<double>(p, options_.regularity + (dimension_ == 1   ? -0.5
                                                                      : dimension_ == 3 ? 0.5
                                                                                        : 0));
    rate.expected_l2 = rate.expected_energy + std::min(1.0, rate.expected_energy);  // By duality.
    study_.rates.push_back(rate);
  }

  /// The least uncertain limit of the sequences that end nearly as accurate as any: a coarse one may stall by chance.
  void add_limit(const std::string& quantity, const std::function<double(const Sample&)>& value) {
    double least_error = HUGE_VAL;
    for (const Sequence& sequence : study_.sequences)
      least_error = std::min(least_error, sequence.samples.back().error());
    std::optional<Study::Extrapolated> best;
    for (const Sequence& sequence : study_.sequences) {
      if (sequence.samples.back().error() > 2 * least_error) continue;
      std::vector<detail::Observation> values;
      for (const Sample& sample : sequence.samples) {
        const GlobalId size = sequence.kind == Kind::uniform_h ? sample.step.cells : sample.step.dofs;
        values.push_back({static_cast<double>(size), value(sample)});
      }
      const Limit limit = detail::extrapolate(values);
      if (!best || limit.uncertainty < best->limit.uncertainty) best = {quantity, limit, sequence.name};
    }
    if (best) study_.limits.push_back(*best);
  }

  const Problem& problem_;
  const Space& start_;
  const StudyOptions& options_;
  int dimension_;
  Study study_;
};

}  // namespace

double Study::Sample::error() const {
  return step.error ? step.error->energy.relative : step.estimate ? step.estimate->relative : NAN;
}

Study study(const Problem& problem, const Space& start, const StudyOptions& options) {
  for (const int degree : options.degrees)
    if (degree < 1 || degree > highest_degree)
      throw InputError(fmt::format("a study's degree is {}; it must be from 1 to {}", degree, highest_degree));
  for (const int level : options.refinements)
    if (level < 0) throw InputError(fmt::format("a study's refinement is {}; it must be 0 or more", level));
  if (std::count(options.strategies.begin(), options.strategies.end(), Strategy::none) > 0)
    throw InputError("a study's strategies must be among p, h and hp");
  if ((options.degrees.empty() || options.refinements.empty()) && options.strategies.empty())
    throw InputError("a study needs degrees and refinements, or a strategy");
  return Runner(problem, start, options).run();
}

}  // namespace lobatto
