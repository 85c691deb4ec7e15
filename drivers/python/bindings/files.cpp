// Meshes, fields and cases in files.

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/io/formats/run_gmsh.hpp>
#include <lobatto/io/read_mesh.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/elasticity.hpp>

#include "commands/commands.hpp"
#include "python/bindings/elements.hpp"
#include "python/bindings/parts.hpp"
#include "support/files.hpp"

namespace lobatto::python {
namespace {

struct StressData {
  Mesh mesh;
  std::vector<VtkOptions::PointData> quantities;
};

/// With the reader's warnings, on the first rank.
std::pair<Mesh, Words> mesh_in(const std::string& name, double size, double tolerance, MPI_Fint comm) {
  const std::filesystem::path file = name;
  if (size != 0 && !detail::is_geometry(file))
    throw InputError("size is for a CAD or .geo file; to divide the cells of a mesh, call refine()");
  if (file.extension() == ".h5") return {load_mesh(file, comm_of(comm)), {}};
  MeshData data;
  driver::on_first_rank(comm_of(comm), [&] { data = read_mesh_data(file, {size, tolerance}); });
  return {Mesh(data, comm_of(comm)), data.warnings};
}

void write_field(const std::string& stem, const Field& field, const std::string& name,
                 const std::optional<StressData>& stresses,
                 const std::vector<std::pair<std::string, std::vector<double>>>& cell_data) {
  VtkOptions options{name};
  if (stresses && (stresses->mesh != field.mesh() || field.components() != field.mesh().dimension()))
    throw InputError("stress_data() must be made for the mesh of the displacement that is written");
  if (stresses) options.point_data = stresses->quantities;
  for (const auto& [key, values] : cell_data) options.cell_data.push_back({key, values});
  write_vtk(stem, field, options);
}

/// The text of results.json.
std::string run_case(const Words& words) {
  const driver::CommandLine line = driver::parse_command_line(words);
  line.command == driver::CommandLine::Command::study ? driver::study_command(line) : driver::solve_command(line);
  std::string text;
  driver::on_first_rank(MPI_COMM_WORLD, [&] { text = driver::read_text(line.output / "results.json", 1 << 30); });
  detail::broadcast(MPI_COMM_WORLD, text, 0);
  return text;
}

}  // namespace

void bind_files(nb::module_& module) {
  module.def("read_mesh", mesh_in);
  module.def("save_mesh", [](const std::string& file, const Mesh& mesh) { save_mesh(file, mesh); });
  module.def("load_mesh", [](const std::string& file, MPI_Fint comm) { return load_mesh(file, comm_of(comm)); });
  module.def("save_checkpoint", [](const std::string& file, const Field& field, const std::string& text) {
    save_checkpoint(file, field, text);
  });
  module.def("load_checkpoint", [](const std::string& file, MPI_Fint comm, nb::handle options) {
    Keys keys(options, "load_checkpoint");
    Checkpoint loaded = load_checkpoint(file, comm_of(comm), read_design(keys));
    return std::pair(std::move(loaded.field), std::move(loaded.text));
  });

  const nb::class_<StressData> stresses(module, "StressData");
  module.def("stress_data", [](const Elasticity& body, const Problem& problem, const Mesh& mesh) {
    return StressData{mesh, stress_data(body, problem, mesh)};
  });
  module.def("write_vtk", write_field);
  module.def("run", run_case);
}

}  // namespace lobatto::python
