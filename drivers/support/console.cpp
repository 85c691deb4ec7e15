#include "support/console.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {
namespace {

/// A closed pipe or a full disk behind a stream does not end the run.
void print(std::FILE* stream, std::string_view line) {
  std::fputs(fmt::format("{}\n", line).c_str(), stream);
  std::fflush(stream);
}

}  // namespace

Console::Console() : prints_(detail::rank(MPI_COMM_WORLD) == 0) {
  if (prints_) ticker_ = std::thread([this] { break_silences(); });
}

Console::~Console() {
  if (!ticker_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    ended_ = true;
  }
  end_.notify_one();
  ticker_.join();
}

void Console::break_silences() {
  std::unique_lock lock(mutex_);
  while (!end_.wait_for(lock, std::chrono::seconds(1), [this] { return ended_; })) {
    const double patience = std::clamp(seconds() / 10, 4.0, 120.0);
    if (seconds() - last_line_ < patience) continue;
    last_line_ = seconds();
    print(stdout, fmt::format("       ... {} ({:.0f} s)", activity_, last_line_));
  }
}

double Console::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Console::say(std::string_view line) {
  const std::lock_guard lock(mutex_);
  last_line_ = seconds();
  if (prints_) print(stdout, line);
}

void Console::warn(const std::string& warning) {
  warnings_.push_back(warning);
  if (prints_) print(stderr, "warning: " + warning);
}

void Console::progress(std::string_view activity) {
  const std::lock_guard lock(mutex_);
  activity_ = activity;
}

void Console::step(std::string_view label, const Step& step) {
  std::string heading, line;
  const auto column = [&](std::string_view name, int width, std::string_view entry) {
    heading += fmt::format(" {:>{}}", name, width);
    line += fmt::format(" {:>{}}", entry, width);
  };
  const auto relative = [&](std::string_view name, const Magnitude& size) {
    column(name, 9, std::isfinite(size.relative) ? fmt::format("{:.2e}", size.relative) : "-");
  };
  column("step", 9, label);
  if (step.time_step > 0) column("time", 11, fmt::format("{:.6g}", step.time));
  column("cells", 9, std::to_string(step.cells));
  column("unknowns", 10, std::to_string(step.dofs));
  column("degree", 6,
         step.degree_min == step.degree_max ? std::to_string(step.degree_min)
                                            : fmt::format("{}-{}", step.degree_min, step.degree_max));
  column("energy", 17, fmt::format("{:#.11g}", step.energy));
  if (step.time_error) relative("in time", {0, *step.time_error});
  if (step.estimate) relative("estimate", *step.estimate);
  if (step.total_error) relative("total", {0, *step.total_error});
  if (step.bound) relative("bound", *step.bound);
  if (step.error) relative("error", step.error->energy);
  column("iter", 4, std::to_string(step.iterations));
  column("solver", 9, step.solver);
  column("seconds", 8, fmt::format("{:.2f}", seconds()));
  if (!has_heading_) say(heading);
  has_heading_ = true;
  say(line);
  progress("choosing the next space");
}

}  // namespace lobatto::driver
