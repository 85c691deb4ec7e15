#include "support/command_line.hpp"

#include <boost/program_options.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/core/nearest_word.hpp>

namespace lobatto::driver {
namespace {

namespace options = boost::program_options;
using Command = CommandLine::Command;

constexpr const char* help = R"(Lobatto solves elliptic problems by finite elements, to the accuracy that you ask for.

Usage:
  lobatto solve CASE [--set KEY=VALUE]... [--output DIR] [--restart] [-- PETSC-OPTIONS]
  lobatto study CASE [--set KEY=VALUE]... [--output DIR] [-- PETSC-OPTIONS]
  lobatto mesh FILE [--json] [--save OUT.h5]
  lobatto template

Commands:
  solve      solve a case, adapting if it has an [adapt] table
  study      solve it on sequences of meshes and degrees, and tabulate the convergence
  mesh       describe and check a mesh file
  template   print a commented case to start from

Options:
  --set KEY=VALUE   override one key of the case; VALUE is a TOML value, or else a string
  --output DIR      the folder for the results; for part.toml the default is ./part.results
  --restart         continue from the checkpoint in that folder, on any number of ranks
  --json            describe the mesh in JSON
  --save OUT.h5     store the mesh in a form that all ranks read in parallel
  --help, --version

Examples:
  lobatto template > plate.toml && lobatto solve plate.toml
  mpirun -n 8 lobatto solve plate.toml --set adapt.tolerance=1e-8 --restart
  lobatto solve plate.toml --set 'boundary[0].value=sin(pi*y)' -- -log_view
  lobatto study plate.toml --set 'study.degrees=[1, 2, 3, 4]'

Exit status: 0 done; 1 numerical failure; 2 bad input; 3 stopped before the tolerance was met.)";

constexpr const char* case_template =
#include "template.toml.inc"
    ;

CommandLine parse_arguments(Command command, const std::vector<std::string>& words) {
  CommandLine line{command};
  std::vector<std::string> files;
  std::string output;
  options::options_description known;
  known.add_options()("file", options::value(&files));
  if (command == Command::mesh)
    known.add_options()("json", options::bool_switch(&line.json))("save", options::value(&output));
  else
    known.add_options()("set", options::value(&line.overrides))("output,o", options::value(&output));
  if (command == Command::solve) known.add_options()("restart", options::bool_switch(&line.restart));

  try {
    options::variables_map values;
    options::store(options::command_line_parser(words)
                       .options(known)
                       .positional(options::positional_options_description().add("file", -1))
                       .style(options::command_line_style::unix_style ^ options::command_line_style::allow_guessing)
                       .run(),
                   values);
    options::notify(values);
  } catch (const options::unknown_option& error) {
    std::vector<std::string> names;
    for (const auto& option : known.options()) names.push_back("--" + option->long_name());
    throw InputError(error.what() + detail::did_you_mean(error.get_option_name(), names) +
                     "\n  Options for PETSc go after \"--\". See lobatto --help.");
  } catch (const options::error& error) {
    throw InputError(error.what() + std::string("; see lobatto --help"));
  }
  if (files.empty())
    throw InputError(command == Command::mesh ? "name a mesh file" : "name a case file; lobatto template prints one");
  if (files.size() > 1)
    throw InputError("expected one file, but \"" + files[1] + "\" follows \"" + files[0] +
                     "\"; a setting needs --set, and quotes if it has spaces");
  line.file = files[0];
  line.output = output.empty() && command != Command::mesh ? line.file.stem().string() + ".results" : output;
  return line;
}

}  // namespace

CommandLine parse_command_line(const std::vector<std::string>& words) {
  if (words.empty()) throw InputError(std::string("no command was given\n\n") + help);
  for (const std::string& word : words) {
    if (word == "--help" || word == "-h" || words[0] == "help") return {.text = help};
    if (word == "--version") return {.text = "lobatto " LOBATTO_VERSION};
  }
  const std::vector<std::string> arguments(words.begin() + 1, words.end());
  if (words[0] == "solve") return parse_arguments(Command::solve, arguments);
  if (words[0] == "study") return parse_arguments(Command::study, arguments);
  if (words[0] == "mesh") return parse_arguments(Command::mesh, arguments);
  if (words[0] == "template" && arguments.empty()) return {.text = case_template};
  if (words[0] == "template") throw InputError("template takes no arguments; write lobatto template > case.toml");
  throw InputError("unknown command \"" + words[0] + '"' +
                   detail::did_you_mean(words[0], {"solve", "study", "mesh", "template"}) +
                   "\n  The commands are solve, study, mesh and template. See lobatto --help.");
}

}  // namespace lobatto::driver
