#pragma once

#include <sys/resource.h>

#include <chrono>
#include <map>
#include <string>

/// The arguments of the form key=value.
class Options {
 public:
  Options(int argc, char** argv) {
    for (int i = 1; i < argc; ++i) {
      const std::string word = argv[i];
      given_[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    }
  }
  std::string text(const std::string& key, const std::string& fallback) const {
    return given_.count(key) > 0 ? given_.at(key) : fallback;
  }
  double number(const std::string& key, double fallback) const {
    return given_.count(key) > 0 ? std::stod(given_.at(key)) : fallback;
  }

 private:
  std::map<std::string, std::string> given_;
};

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline double peak_mib() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}
