#pragma once

#include <map>
#include <string>
#include <vector>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/table.hpp>

namespace lobatto::driver {

using NamedValues = std::vector<std::pair<std::string, double>>;

/// What a run has found so far: the contents of results.json.
struct Record {
  Status status = Status::interrupted;
  std::string reason;
  std::vector<Step> steps;
  std::vector<NamedValues> outputs;  ///< At each step.
  NamedValues output_errors;
  std::vector<double> eigenvalues;
  std::vector<double> eigenvalue_errors;
  std::vector<std::string> warnings;
  std::vector<Table> tables;                   ///< Of a study. Each is stored under its name.
  std::map<std::string, std::string> problem;  ///< The settings that a restart must share, by key.
};

std::string_view to_string(Status status);

std::string to_json(const Record& record);

/// The steps, outputs and problem that to_json() wrote. Throws an InputError if the text is anything else.
Record record_from_json(const std::string& text);

/// A row for each step, with its errors and outputs, and if `timed` the seconds of each stage.
Table history_table(const Record& record, bool timed);

/// The outputs or eigenvalues of the last step, with their estimated errors.
Table output_table(const Record& record);

/// The seconds of each stage, summed over the steps.
Table timing_table(const Record& record);

}  // namespace lobatto::driver
