#include <lobatto/io/read_mesh.hpp>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/mesh/creation/matching.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto {

Mesh read_mesh(const std::filesystem::path& file, MPI_Comm comm) {
  if (file.extension() == ".h5") return load_mesh(file, comm);
  MeshData data;
  detail::collectively(comm, [&] {
    if (detail::rank(comm) == 0) data = read_mesh_data(file);
  });
  return detail::mesh_of_file(data, comm);
}

}  // namespace lobatto
