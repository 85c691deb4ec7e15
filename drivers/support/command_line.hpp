#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lobatto::driver {

struct CommandLine {
  enum class Command { print, solve, study, mesh };

  Command command = Command::print;
  std::string text;  ///< To print: the help, the version or the template.
  std::filesystem::path file;
  std::filesystem::path output;  ///< The folder of the results, or the file to which a mesh is saved.
  std::vector<std::string> overrides;
  bool restart = false;
  bool json = false;
};

/// From the words between the program's name and "--". Throws an InputError.
CommandLine parse_command_line(const std::vector<std::string>& words);

}  // namespace lobatto::driver
