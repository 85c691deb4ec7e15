#include "results/series.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include <lobatto/space/interpolate.hpp>

#include "results/results.hpp"
#include "support/files.hpp"

namespace lobatto::driver {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view prefix = "solution_";

std::string stem_of(std::size_t step) { return fmt::format("series/{}{:06}", prefix, step); }

/// The step of a file that belongs to a frame.
std::optional<std::size_t> step_of(const fs::path& file) {
  const std::string name = file.filename().string();
  if (!name.starts_with(prefix) || (file.extension() != ".vtu" && file.extension() != ".pvtu")) return std::nullopt;
  std::size_t step = 0;
  const char* const first = name.data() + prefix.size();
  return std::from_chars(first, name.data() + name.size(), step).ptr >= first + 6 ? std::optional(step) : std::nullopt;
}

}  // namespace

Series::Series(fs::path folder, const Case& model, const std::vector<Step>& steps)
    : folder_(std::move(folder)), model_(model), time_(model.time.value()) {
  if (!model.writes("solution")) return;
  prepare_folder(folder_ / "series", MPI_COMM_WORLD);
  on_first_rank(MPI_COMM_WORLD, [&] {
    std::error_code ignored;
    std::vector<fs::path> files;
    for (const auto& entry : fs::directory_iterator(folder_ / "series", ignored)) files.push_back(entry.path());
    for (const fs::path& file : files) {
      const std::optional<std::size_t> step = step_of(file);
      if (step && (steps.empty() || *step > steps.size()))
        fs::remove(file, ignored);
      else if (step && file.extension() == ".pvtu")
        frames_.emplace_back(*step, *step == 0 ? time_.options.start : steps[*step - 1].time);
    }
    std::ranges::sort(frames_);
  });
  write_list();
}

void Series::add(const Result& result) {
  if (!model_.writes("solution")) return;
  const TimeOptions& options = time_.options;
  if (result.steps.size() == 1) {
    Result first = result;
    first.solution = interpolate(result.solution.space(), {time_.initial.at(options.start)});
    std::ranges::fill(first.indicators, 0);
    write_solution(folder_ / stem_of(0), model_, first, {});
    frames_.emplace_back(0, options.start);
  }
  const double time = result.steps.back().time,
               close = 2e-12 * std::max(std::abs(options.start), std::abs(options.end));
  const auto next = std::ranges::lower_bound(options.times, time - close);
  const bool is_named = next != options.times.end() && *next <= time + close;
  if (time_.has_times && !is_named && result.status == Status::interrupted) return;
  write_solution(folder_ / stem_of(result.steps.size()), model_, result, {});
  frames_.emplace_back(result.steps.size(), time);
}

void Series::write_list() const {
  if (!model_.writes("solution")) return;
  on_first_rank(MPI_COMM_WORLD, [&] {
    std::string text = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n <Collection>\n";
    for (const auto& [step, time] : frames_)
      text += fmt::format("  <DataSet timestep=\"{}\" file=\"{}.pvtu\"/>\n", time, stem_of(step));
    write_text(folder_ / "solution.pvd", text + " </Collection>\n</VTKFile>\n");
  });
}

}  // namespace lobatto::driver
