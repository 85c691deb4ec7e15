#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

class TemporaryFolder {
 public:
  TemporaryFolder() {
    const char* const base = std::getenv("TMPDIR");
    std::string name = std::string(base && *base ? base : "/tmp") + "/lobatto-XXXXXX";
    if (!mkdtemp(name.data())) throw InputError("cannot make the folder " + name + ": " + std::strerror(errno));
    path_ = std::filesystem::absolute(name);
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    remove_all(path_, ignored);
  }
  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

/// Gmsh may be built with MPI itself, and must not take itself for a rank of this job.
std::vector<std::string> environment_without_mpi() {
  std::vector<std::string> entries{"OMPI_MCA_ess_singleton_isolated=1", "OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self"};
  for (char** entry = environ; *entry; ++entry) {
    const std::string_view text = *entry;
    const bool is_of_job =
        text.starts_with("OMPI_") || text.starts_with("PMI") || text.starts_with("ORTE_") || text.starts_with("SLURM_");
    if (!is_of_job) entries.emplace_back(text);
  }
  return entries;
}

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1);
  std::transform(words.begin(), words.end(), pointers.begin(), [](std::string& word) { return word.data(); });
  return pointers;
}

/// Runs a program on the PATH, with no shell, and returns whether it succeeded. Throws std::system_error if it cannot
/// start.
bool run_program(std::vector<std::string> words, const std::filesystem::path& log) {
  std::vector<std::string> environment = environment_without_mpi();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, words[0].c_str(), &actions, nullptr, pointers_to(words).data(),
                                 pointers_to(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category());
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status == 0;
}

std::string first_errors(const std::string& log) {
  std::string errors;
  Scanner in(log, "");
  for (int count = 0; !in.at_end() && count < 3;) {
    const std::string_view line = in.line();
    if (!line.starts_with("Error")) continue;
    errors.append("\n    ").append(to_utf8(line.substr(0, 300)));
    ++count;
  }
  return errors;
}

}  // namespace

std::string run_gmsh(const std::filesystem::path& script) {
  load_file(script);  // Gmsh would take a missing file for a new, empty one.
  const TemporaryFolder folder;
  const auto mesh = folder.path() / "mesh.msh";
  const auto log = folder.path() / "log";
  bool succeeded = false;
  try {
    succeeded = run_program({"gmsh", absolute(script), "-3", "-v", "2", "-format", "msh41", "-bin", "-o", mesh}, log);
  } catch (const std::system_error& error) {
    throw InputError("cannot run gmsh to mesh " + script.string() + ": " + error.what() +
                     "; install Gmsh and put it on the PATH, or give a .msh file");
  }
  const std::string errors = first_errors(load_file(log));
  if (!succeeded || !errors.empty() || !exists(mesh)) {
    throw InputError("Gmsh could not mesh " + script.string() +
                     (errors.empty() ? "; run it on the file to see why" : ":" + errors));
  }
  return load_file(mesh);
}

}  // namespace lobatto::detail
