#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include <lobatto/adapt/adapt.hpp>

namespace lobatto::driver {

/// All that the command says while it runs. Every rank calls it alike, and only the first prints.
class Console {
 public:
  Console();
  ~Console();

  void say(std::string_view line);
  /// Goes to the error stream, and into the results.
  void warn(const std::string& warning);
  /// Notes what is now being done. That is said whenever nothing has been said for a while.
  void progress(std::string_view activity);
  /// A line for a solve, under a heading if it is the first.
  void step(std::string_view label, const Step& step);

  /// The next step is the first of another run.
  void end_steps() { has_heading_ = false; }

  const std::vector<std::string>& warnings() const { return warnings_; }
  /// Since the command began.
  double seconds() const;

 private:
  void break_silences();

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  bool prints_;
  bool has_heading_ = false;
  std::vector<std::string> warnings_;

  std::mutex mutex_;  ///< Guards the next three, which the ticker reads.
  double last_line_ = 0;
  std::string activity_ = "reading the case";
  bool ended_ = false;
  std::condition_variable end_;
  std::thread ticker_;  ///< It calls neither MPI nor PETSc.
};

}  // namespace lobatto::driver
