#include <lobatto/io/formats/run_gmsh.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <numbers>

#include <lobatto/core/error.hpp>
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

/// Gmsh 4.15 counts this as an error for prisms above order 2, and meshes them well.
constexpr std::string_view harmless_error = "FaceClosureFull not implemented";

std::string first_errors(const std::string& log) {
  std::string errors;
  bool is_in_summary = false;
  Scanner in(log, "");
  for (int count = 0; !in.at_end() && count < 3;) {
    const std::string_view line = in.line();
    if (!line.starts_with("Error") || line.find(harmless_error) != std::string_view::npos) continue;
    const bool is_rule = line.ends_with("-----");
    is_in_summary = is_in_summary != is_rule;
    if (is_rule || is_in_summary) continue;
    errors.append("\n    ").append(to_utf8(line.substr(0, 300)));
    ++count;
  }
  return errors;
}

/// The extension by which Gmsh knows a CAD format, or none.
std::string_view cad_extension(const std::filesystem::path& file) {
  const std::string given = to_upper(file.extension().string());
  if (given == ".STEP" || given == ".STP") return ".step";
  if (given == ".IGES" || given == ".IGS") return ".iges";
  return given == ".BREP" || given == ".BRP" ? ".brep" : "";
}

/// Loads a part beside the script, and joins its bodies. The cells are as large as its curvature allows, which suits
/// high degrees. The least size ends the refinement at the tip of a cone.
std::string cad_script(std::string_view part, bool sews) {
  return fmt::format(R"(SetFactory("OpenCASCADE");
Geometry.OCCSewFaces = {0:d};
Geometry.OCCMakeSolids = {0:d};
Merge "{1}";
volumes() = Volume{{:}};
faces() = Surface{{:}};
If (#volumes() > 1)
  BooleanFragments{{ Volume{{:}}; Delete; }}{{}}
ElseIf (#volumes() == 0 && #faces() > 1 && General.MaxZ - General.MinZ < 1e-5 * General.BoundingBoxSize)
  BooleanFragments{{ Surface{{:}}; Delete; }}{{}}
EndIf
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeMax = General.BoundingBoxSize / 5;
Mesh.MeshSizeMin = General.BoundingBoxSize / 1000;
)",
                     sews, part);
}

/// Round each graded point the size is that on its curved edge, plus the distance.
std::string grading_script(const GmshSettings& settings) {
  if (settings.graded.empty()) return "";
  std::string text;
  std::vector<int> sizes;
  for (const auto& [radius, points] : settings.graded) {
    const int distance = 2 * static_cast<int>(sizes.size()) + 2;
    sizes.push_back(distance + 1);
    text += fmt::format(R"(Field[{0}] = Distance;
Field[{0}].PointsList = {{{2}}};
Field[{1}] = MathEval;
Field[{1}].F = "{3:.12f} + F{0}";
)",
                        distance, sizes.back(), fmt::join(points, ", "),
                        2 * std::numbers::pi * radius / settings.per_circle);
  }
  return text +
         fmt::format("Field[1] = Min;\nField[1].FieldsList = {{{}}};\nBackground Field = 1;\n", fmt::join(sizes, ", "));
}

std::string size_script(const GmshSettings& settings) {
  std::string text = grading_script(settings);
  if (settings.size > 0)
    text += fmt::format("Mesh.MeshSizeMax = {0};\nIf (Mesh.MeshSizeMin > {0})\nMesh.MeshSizeMin = {0};\nEndIf\n",
                        settings.size);
  if (settings.per_circle > 0)
    text += fmt::format("If (Mesh.MeshSizeFromCurvature < {0})\nMesh.MeshSizeFromCurvature = {0};\nEndIf\n",
                        settings.per_circle);
  if (settings.least_size_factor < 1)
    text += fmt::format("Mesh.MeshSizeMin = {} * Mesh.MeshSizeMin;\n", settings.least_size_factor);
  return text;
}

bool tells_of_crossing_facets(std::string_view log) {
  constexpr std::string_view signs[] = {"Invalid boundary mesh", "No elements in volume", "PLC Error",
                                        "self-intersect"};
  return std::ranges::any_of(signs, [&](std::string_view sign) { return log.find(sign) != std::string_view::npos; });
}

}  // namespace

bool is_cad(const std::filesystem::path& file) { return !cad_extension(file).empty(); }

bool is_geometry(const std::filesystem::path& file) {
  return is_cad(file) || to_upper(file.extension().string()) == ".GEO";
}

GmshResult run_gmsh(const std::filesystem::path& file, const GmshSettings& settings) {
  const std::string contents = load_file(file);  // Gmsh would take a missing file for a new, empty one.
  const TemporaryFolder folder;
  const auto mesh = folder.path() / "mesh.msh", log = folder.path() / "log";
  const auto write = [&](const std::string& name, const std::string& text) {
    if (!(std::ofstream(folder.path() / name, std::ios::binary) << text << std::flush))
      throw InputError("cannot write into " + folder.path().string() + "; set TMPDIR to a folder with room");
    return folder.path() / name;
  };

  std::vector<std::string> words{"gmsh"};
  if (is_cad(file)) {
    const std::string part = write(fmt::format("part{}", cad_extension(file)), contents).filename();
    words.push_back(write("part.geo", cad_script(part, settings.sews)));
  } else {
    words.push_back(absolute(file));
  }
  if (const std::string sizes = size_script(settings); !sizes.empty()) words.push_back(write("sizes.geo", sizes));
  if (settings.order > 0) words.insert(words.end(), {"-order", std::to_string(settings.order)});
  words.insert(words.end(), {"-3", "-v", "2", "-format", "msh41", "-bin", "-o", mesh});
  bool succeeded = false;
  try {
    succeeded = run_program(words, log);
  } catch (const std::system_error& error) {
    throw InputError("cannot run gmsh to mesh " + file.string() + ": " + error.what() +
                     "; install Gmsh and put it on the PATH, or give a .msh file");
  }
  const std::string said = load_file(log);
  if (is_cad(file) && said.find("Could not read file") != std::string::npos)
    return {"", fmt::format("Gmsh could not read {} as a {} file; is it cut short, or in another format?",
                            file.string(), cad_extension(file))};
  const std::string errors = first_errors(said);
  succeeded = succeeded || said.find(harmless_error) != std::string::npos;
  if (succeeded && errors.empty() && exists(mesh)) return {load_file(mesh)};
  return {"",
          "Gmsh could not mesh " + file.string() + (errors.empty() ? "; run it on the file to see why" : ":" + errors),
          tells_of_crossing_facets(said)};
}

}  // namespace lobatto::detail
