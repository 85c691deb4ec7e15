#pragma once

#include <lobatto/adapt/study.hpp>

#include "case/case.hpp"
#include "results/record.hpp"

namespace lobatto::driver {

/// Writes report.html, unless [files] says not to: one file, with no script and no link. It shows the field of
/// `result`. Collective.
void write_report(const CommandLine& line, const Case& model, const Record& record, const Result& result,
                  const Modes& modes, const Study* study = nullptr);

}  // namespace lobatto::driver
