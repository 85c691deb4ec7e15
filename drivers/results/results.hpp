#pragma once

#include "case/case.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

// These are collective.

/// Writes results.json and history.csv.
void write_record(const std::filesystem::path& folder, const Record& record);

/// Writes STEM.pvtu and its pieces, unless [files] says not to.
void write_solution(const std::filesystem::path& stem, const Case& model, const Result& result, const Modes& modes);

/// Warns of what the run has shown to be amiss: options that PETSc never read, and geometry that limits the accuracy.
void warn_of_findings(const Case& model, const Record& record, Console& console);

}  // namespace lobatto::driver
