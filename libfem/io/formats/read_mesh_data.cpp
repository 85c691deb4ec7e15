#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>
#include <lobatto/io/read_mesh.hpp>

namespace lobatto {

MeshData read_mesh_data(const std::filesystem::path& file) {
  const bool is_script = detail::to_upper(file.extension().string()) == ".GEO";
  return detail::parse_mesh(is_script ? detail::run_gmsh(file) : detail::load_file(file), file);
}

}  // namespace lobatto
