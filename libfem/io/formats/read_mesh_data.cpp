#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>
#include <lobatto/io/formats/run_gmsh.hpp>
#include <lobatto/io/read_mesh.hpp>

namespace lobatto {

MeshData read_mesh_data(const std::filesystem::path& file) { return read_mesh_data(file, {}); }

MeshData read_mesh_data(const std::filesystem::path& file, const Meshing& meshing) {
  if (detail::is_geometry(file)) return detail::mesh_geometry(file, meshing).mesh;
  return detail::parse_mesh(detail::load_file(file), file);
}

}  // namespace lobatto
