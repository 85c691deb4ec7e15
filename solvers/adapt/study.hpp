#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/study_fits.hpp>
#include <lobatto/adapt/table.hpp>

namespace lobatto {

/// What study() measured. It is the same on all ranks, but for the times.
struct Study {
  /// One solve.
  struct Sample {
    Step step;
    std::optional<int> refinements;  ///< Of a uniform mesh.
    std::vector<double> outputs;

    /// The relative error in energy: the true one if it is known, and else the estimate.
    double error() const;
  };
  /// Solves that converge.
  struct Sequence {
    enum class Kind { uniform_h, uniform_p, adaptive };
    Kind kind = Kind::uniform_h;
    std::string name;
    std::vector<Sample> samples;
    std::optional<Fit> fit;
  };
  /// The orders r in error ~ h^r that the two finest meshes show at one degree p, and those of theory: for a smooth
  /// solution, p in energy and p + 1 in L2. Not numbers where unknown.
  struct Rate {
    int degree = 0;
    double energy = 0, h1 = 0, l2 = 0;
    double expected_energy = 0, expected_l2 = 0;
  };
  /// The limit of the energy or of an output.
  struct Extrapolated {
    std::string quantity;
    Limit limit;
    std::string sequence;  ///< The one that it comes from.
  };

  std::vector<std::string> outputs;  ///< The names of each sample's outputs.
  std::vector<Sequence> sequences;
  std::vector<Rate> rates;
  std::vector<Extrapolated> limits;  ///< Of the energy, and then of each output.
  int left_out = 0;                  ///< The uniform solves that would have exceeded max_dofs.
  bool interrupted = false;
};

/// Which solves study() makes, and what it records of each.
struct StudyOptions {
  /// A number to record after each solve, and to extrapolate.
  struct Output {
    std::string name;
    std::function<double(const Result&)> evaluate;  ///< Collective.
  };

  /// Every degree is solved on every uniform refinement of the start's mesh.
  std::vector<int> degrees{1, 2, 3};
  std::vector<int> refinements{0, 1, 2};
  std::vector<Strategy> strategies;  ///< An adaptive run from the start for each.
  /// The tolerance and limits of the adaptive runs, and max_dofs, the exact solution and the solver options of all.
  AdaptOptions adapt;
  std::vector<Output> outputs;
  /// The least exponent of the solution's singularities, if known: it caps the orders that theory expects.
  double regularity = std::numeric_limits<double>::infinity();
  /// Replaces adapt(), for instance by adapt_modes().
  std::function<Result(const Space&, const AdaptOptions&)> run;
  /// Called on every rank after each solve. If it returns false on any, the study ends with what it has.
  std::function<bool(const Study::Sample&, const Result&)> on_sample;
};

/// Solves on uniform and adaptive sequences of spaces with the options of `start`, and measures how they converge.
/// Collective.
Study study(const Problem& problem, const Space& start, const StudyOptions& options = {});

/// The tables "sequences", "rates", "fits" and "limits".
std::vector<Table> tables(const Study& study);

}  // namespace lobatto
