#pragma once

#include <map>
#include <memory>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/algebra/eigen.hpp>

#include "case/case_outputs.hpp"
#include "case/case_time.hpp"
#include "support/command_line.hpp"
#include "support/console.hpp"

namespace lobatto::driver {

/// A case file in the library's terms.
struct Case {
  std::shared_ptr<const Value> settings;
  Formulas formulas;
  std::string mesh_checksum;
  Physics physics;
  std::vector<Output> outputs;
  Problem problem;  ///< With [time], that of the end.
  Space start;
  double regularity = 0;  ///< The least exponent of the known singularities; infinite if there are none.
  AdaptOptions adapt;
  double max_seconds = 0;
  std::string goal;             ///< The names of the goals, for people; empty if there are none.
  std::optional<Problem> mass;  ///< With [eigen].
  int mode_count = 0;
  std::vector<Condition> conditions;
  std::vector<std::size_t> goals;                      ///< Positions in `outputs`.
  std::vector<detail::SingularPlace> singular_places;  ///< That the problem may have; not each shows in its solution.
  std::string shortfall;                               ///< Why its data keeps a run from counting as converged.
  std::optional<Transient> time;

  /// Whether [files] leaves one of the files of the results switched on.
  bool writes(std::string_view file) const;
  /// What a run starts from: zero, or newton.guess. Collective.
  Field first_guess() const;
  /// adapt(); with [eigen] adapt_modes(); with [time] evolve(), from the guess only if there is a history. Collective.
  Result solve(const Field& guess, const AdaptOptions& options, Modes& modes) const;
};

/// Reads and checks the case, makes its mesh, and says what it found. Collective.
Case read_case(const CommandLine& line, Console& console);

/// The strategy that a word names.
Strategy read_strategy(const Value& value);

}  // namespace lobatto::driver
