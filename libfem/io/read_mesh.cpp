#include <lobatto/io/read_mesh.hpp>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto {

Mesh read_mesh(const std::filesystem::path& file, MPI_Comm comm) {
  MeshData data;
  detail::collectively(comm, [&] {
    if (detail::rank(comm) == 0) data = read_mesh_data(file);
  });
  return Mesh(data, comm);
}

}  // namespace lobatto
