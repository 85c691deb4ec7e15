#include "results/restart.hpp"

#include <fmt/format.h>

#include <utility>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::driver {
namespace {

constexpr std::string_view checkpoint_name = "checkpoint.h5";

/// The settings that make the problem and its first space. The `where` of an output is among them, since it is a group
/// of the stored mesh.
std::map<std::string, std::string> identity_of(const Case& model) {
  std::map<std::string, std::string> entries = model.settings->flattened();
  std::erase_if(entries, [](const auto& entry) {
    const std::string& key = entry.first;
    return key.starts_with("adapt.") || key.starts_with("study.") || key.starts_with("files.") ||
           key.starts_with("newton.") || (key.starts_with("time.") && key != "time.start" && key != "time.initial") ||
           (key.starts_with("output") && !key.ends_with(".where"));
  });
  if (model.time) entries["time"] = "given";
  if (entries.contains("mesh.file")) entries["mesh.file"] = "a mesh of " + model.mesh_checksum;
  return entries;
}

/// A line for each key that differs.
std::string differences(std::map<std::string, std::string> then, std::map<std::string, std::string> now) {
  for (const auto& entry : then) now.try_emplace(entry.first, "not given");
  for (const auto& entry : now) then.try_emplace(entry.first, "not given");
  std::string text;
  for (const auto& [key, value] : now)
    if (then[key] != value)
      text += fmt::format("\n    {} was {}, and is now {}", key, abridged(then[key]), abridged(value));
  return text;
}

}  // namespace

void save_state(const std::filesystem::path& folder, const Case& model, const Field& solution, Record record) {
  record.problem = identity_of(model);
  std::string text = to_json(record);
  detail::broadcast(solution.mesh().comm(), text, 0);  // The ranks' clocks differ.
  save_checkpoint(folder / checkpoint_name, solution, text);
}

State load_state(const std::filesystem::path& folder, const Case& model) {
  const std::filesystem::path file = folder / checkpoint_name;
  std::error_code ignored;
  if (detail::any(MPI_COMM_WORLD, !std::filesystem::exists(file, ignored)))
    throw InputError(
        fmt::format("--restart: there is no checkpoint {}. Name its folder with --output, or start without --restart.",
                    file.string()));
  const Checkpoint checkpoint = load_checkpoint(file, MPI_COMM_WORLD);
  const Value place{.origin = file.string()};
  State state{checkpoint.field, blaming(place, [&] { return record_from_json(checkpoint.text); })};
  const std::string differing = differences(std::exchange(state.record.problem, {}), identity_of(model));
  if (!differing.empty())
    place.fail(fmt::format(
        "it belongs to a different problem:{}\n  Restore these settings, or start without --restart.", differing));

  // A higher max_degree may call for another family.
  const Space& space = checkpoint.field.space();
  if (SpaceOptions options = space.options(); options.family != model.start.options().family) {
    options.family = model.start.options().family;
    state.solution = interpolate(detail::with_options(space, options), checkpoint.field);
  }
  return state;
}

}  // namespace lobatto::driver
