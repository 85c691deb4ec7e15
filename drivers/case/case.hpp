#pragma once

#include <map>
#include <memory>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/algebra/eigen.hpp>

#include "case/case_outputs.hpp"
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
  Problem problem;
  Space start;
  double regularity = 0;  ///< The least exponent of the known singularities; infinite if there are none.
  AdaptOptions adapt;
  double max_seconds = 0;
  std::string goal;             ///< The name of an output, or empty.
  std::optional<Problem> mass;  ///< With [eigen].
  int mode_count = 0;
  std::vector<Condition> conditions;

  /// Whether [files] leaves one of the files of the results switched on.
  bool writes(std::string_view file) const;
  /// adapt() or, with [eigen], adapt_modes(). Collective.
  Result solve(const Field& guess, const AdaptOptions& options, Modes& modes) const;
};

/// Reads and checks the case, makes its mesh, and says what it found. Collective.
Case read_case(const CommandLine& line, Console& console);

/// The strategy that a word names.
Strategy read_strategy(const Value& value);

}  // namespace lobatto::driver
