#pragma once

#include "case/case.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

/// Where a run stands: its last solution, and the record of its steps.
struct State {
  Field solution;
  Record record;
};

/// Collective.
void save_state(const std::filesystem::path& folder, const Case& model, const Field& solution, Record record);

/// Refuses a checkpoint of a different problem, and says what differs. Collective.
State load_state(const std::filesystem::path& folder, const Case& model);

}  // namespace lobatto::driver
