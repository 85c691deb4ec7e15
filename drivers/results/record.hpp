#pragma once

#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/adapt/table.hpp>
#include <lobatto/physics/singular_places.hpp>

namespace lobatto::driver {

using NamedValues = std::vector<std::pair<std::string, double>>;

/// Not a number if the name is not there.
double value_of(const NamedValues& values, const std::string& name);

/// Whether an output has stopped changing, is still changing, or has no limit.
enum class Verdict { settled, moving, singular };

/// What is known of one output at the last step.
struct Finding {
  struct Peak {
    double value = 0;
    Point at;
    double error = NAN;
    double distance = 0;  ///< That it keeps from the singularities.
  };

  std::string name;
  double value = NAN;
  double error = NAN;  ///< Absolute. Only an adaptive run has it, and the verdict.
  std::optional<Verdict> verdict;
  std::optional<Point> place;  ///< Of an extreme.
  std::optional<Peak> away;    ///< Of a singular extreme: the extreme away from the singularities.
  std::string cause;           ///< The singularity or the faceting that it meets.
};

/// What a run has found so far: the contents of results.json.
struct Record {
  Status status = Status::interrupted;
  std::string reason;
  std::vector<Step> steps;
  std::vector<NamedValues> outputs;       ///< At each step.
  std::vector<Finding> findings;          ///< For each output.
  std::optional<Finding> largest_stress;  ///< Von Mises, over the whole body, at the end of an elasticity run.
  std::vector<detail::SingularPlace> singularities;
  int dimension = 3;  ///< The number of coordinates of a place.
  std::vector<double> eigenvalues;
  std::vector<double> eigenvalue_errors;
  std::vector<double> frequencies;  ///< In elasticity, for each eigenvalue: in cycles per unit of time.
  int rigid_modes = 0;              ///< That many of the first modes are motions that cost no energy.
  std::vector<std::string> warnings;
  std::vector<Table> tables;                   ///< Of a study. Each is stored under its name.
  std::map<std::string, std::string> problem;  ///< The settings that a restart must share, by key.
};

std::string_view to_string(Status status);
std::string_view to_string(Verdict verdict);

std::string to_json(const Record& record);

/// The steps, outputs and problem that to_json() wrote. Throws an InputError if the text is anything else.
Record record_from_json(const std::string& text);

/// A row for each step, with its errors and outputs, and if `timed` the seconds of each stage. An output that is called
/// like another column is headed output_NAME.
Table history_table(const Record& record, bool timed);

/// The outputs or eigenvalues of the last step, to the digits that their estimated errors leave.
Table output_table(const Record& record);

/// The singular points and edges, the strongest first. Past `most` they are only counted.
Table singularity_table(const Record& record, std::size_t most = 10);

/// A point to five digits, in which round-off beside the largest coordinate shows as zero.
std::string place_text(const Point& x, int dimension);

/// The seconds of each stage, summed over the steps.
Table timing_table(const Record& record);

}  // namespace lobatto::driver
