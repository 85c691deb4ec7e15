#include <cmath>
#include <nlohmann/json.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "results/record.hpp"

namespace lobatto::driver {
namespace {

using Json = nlohmann::ordered_json;

constexpr int format_version = 1;

/// The numbers of a step that are not optional, for reading and for writing.
template <class AnyStep, class AnyJson, class Visit>
void visit_numbers(AnyStep& step, AnyJson& json, Visit visit) {
  visit(json, "cells", step.cells);
  visit(json, "dofs", step.dofs);
  visit(json, "degree_min", step.degree_min);
  visit(json, "degree_max", step.degree_max);
  visit(json, "energy", step.energy);
  visit(json, "iterations", step.iterations);
  visit(json, "imbalance", step.imbalance);
  AnyJson& seconds = json["seconds"];
  visit(seconds, "assemble", step.seconds.assemble);
  visit(seconds, "solve", step.seconds.solve);
  visit(seconds, "estimate", step.seconds.estimate);
  visit(seconds, "adapt", step.seconds.adapt);
  visit(seconds, "error", step.seconds.error);
  visit(seconds, "output", step.seconds.output);
}

Json json_of(const NamedValues& values) {
  Json json = Json::object();
  for (const auto& [name, value] : values) json[name] = value;
  return json;
}

Json json_of(const Magnitude& size) {
  return json_of(NamedValues{{"absolute", size.absolute}, {"relative", size.relative}});
}

Json json_of(const Step& step) {
  Json json;
  if (step.time_step > 0) json = json_of(NamedValues{{"time", step.time}, {"time_step", step.time_step}});
  if (step.time_error) json["time_error"] = *step.time_error;
  if (step.total_error) json["total_error"] = *step.total_error;
  visit_numbers(step, json, [](Json& parent, const char* key, auto number) { parent[key] = number; });
  json["solver"] = step.solver;
  if (step.estimate) json["estimate"] = json_of(*step.estimate);
  if (step.bound) json["bound"] = json_of(*step.bound);
  if (step.error) {
    json["error"]["energy"] = json_of(step.error->energy);
    json["error"]["h1"] = json_of(step.error->h1);
    json["error"]["l2"] = json_of(step.error->l2);
  }
  return json;
}

Json json_of(const Point& x, int dimension) { return std::vector(x.entries, x.entries + dimension); }

Json json_of(const Finding::Peak& peak, int dimension) {
  return {
      {"value", peak.value}, {"error", peak.error}, {"at", json_of(peak.at, dimension)}, {"distance", peak.distance}};
}

void add_findings(const Record& record, Json& json) {
  const int d = record.dimension;
  for (const char* key : {"output_errors", "output_status", "output_places", "outputs_away"})
    json[key] = Json::object();
  for (const Finding& finding : record.findings) {
    if (finding.verdict || std::isfinite(finding.error)) json["output_errors"][finding.name] = finding.error;
    if (finding.verdict) json["output_status"][finding.name] = to_string(*finding.verdict);
    if (finding.place) json["output_places"][finding.name] = json_of(*finding.place, d);
    if (finding.away) json["outputs_away"][finding.name] = json_of(*finding.away, d);
  }
  if (const std::optional<Finding>& stress = record.largest_stress; stress && stress->place) {
    Json entry{{"value", stress->value}, {"error", stress->error}, {"at", json_of(*stress->place, d)}};
    if (stress->verdict) entry["status"] = to_string(*stress->verdict);
    if (stress->away) entry["away"] = json_of(*stress->away, d);
    json["largest_stress"] = entry;
  }
  json["singularities"] = Json::array();
  for (const detail::SingularPlace& place : record.singularities)
    json["singularities"].push_back(
        {{"at", json_of(place.at, d)}, {"cause", place.name()}, {"exponent", place.exponent}});
}

double number_of(const Json& json) { return json.is_null() ? NAN : json.get<double>(); }

Magnitude magnitude_of(const Json& json) { return {number_of(json.at("absolute")), number_of(json.at("relative"))}; }

Step step_of(Json& json) {
  Step step;
  visit_numbers(step, json, [](Json& parent, const char* key, auto& number) { parent.at(key).get_to(number); });
  step.solver = json.value("solver", "");
  step.time = json.value("time", 0.0);
  step.time_step = json.value("time_step", 0.0);
  if (json.contains("time_error")) step.time_error = number_of(json["time_error"]);
  if (json.contains("total_error")) step.total_error = number_of(json["total_error"]);
  if (json.contains("estimate")) step.estimate = magnitude_of(json["estimate"]);
  if (json.contains("bound")) step.bound = magnitude_of(json["bound"]);
  if (json.contains("error")) {
    const Json& error = json["error"];
    step.error = {magnitude_of(error.at("energy")), magnitude_of(error.at("h1")), magnitude_of(error.at("l2"))};
  }
  return step;
}

}  // namespace

std::string to_json(const Record& record) {
  Json json;
  json["format"] = format_version;
  json["status"] = to_string(record.status);
  if (!record.reason.empty()) json["reason"] = record.reason;
  json["ranks"] = detail::rank_count(MPI_COMM_WORLD);
  json["outputs"] = json_of(record.outputs.empty() ? NamedValues() : record.outputs.back());
  add_findings(record, json);
  json["eigenvalues"] = record.eigenvalues;
  json["eigenvalue_errors"] = record.eigenvalue_errors;
  if (!record.frequencies.empty()) {
    json["frequencies"] = record.frequencies;
    json["rigid_modes"] = record.rigid_modes;
  }
  json["warnings"] = record.warnings;
  json["steps"] = Json::array();
  for (std::size_t i = 0; i < record.steps.size(); ++i) {
    json["steps"].push_back(json_of(record.steps[i]));
    json["steps"].back()["outputs"] = json_of(record.outputs[i]);
  }
  json["rates"] = Json::array();
  for (const Table& table : record.tables)
    json[table.name] = Json::parse(to_string(table, TableFormat::json), nullptr, false);
  if (!record.problem.empty()) json["problem"] = record.problem;
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + '\n';
}

Record record_from_json(const std::string& text) {
  try {
    Json json = Json::parse(text);
    if (json.at("format") != format_version)
      throw InputError("its history has the format " + json["format"].dump() + ", which this version cannot read");
    Record record;
    for (Json& step : json.at("steps")) {
      record.steps.push_back(step_of(step));
      NamedValues& outputs = record.outputs.emplace_back();
      for (const auto& item : step.at("outputs").items()) outputs.emplace_back(item.key(), number_of(item.value()));
    }
    json.at("problem").get_to(record.problem);
    return record;
  } catch (const Json::exception&) {
    throw InputError("it was not written by lobatto solve");
  }
}

}  // namespace lobatto::driver
