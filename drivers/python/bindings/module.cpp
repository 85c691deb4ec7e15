#include <lobatto/parallel/gather.hpp>
#include <lobatto/parallel/petsc.hpp>

#include "python/bindings/calls.hpp"
#include "python/bindings/meeting.hpp"
#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

nb::list gather(MPI_Fint comm, const nb::bytes& mine) {
  const auto sizes = detail::gather_all(comm_of(comm), std::vector{mine.size()});
  const auto all = detail::gather_all(comm_of(comm), std::vector(mine.c_str(), mine.c_str() + mine.size()));
  nb::list parts;
  for (const char* next = all.data(); const std::size_t size : sizes)
    parts.append(nb::bytes(std::exchange(next, next + size), size));
  return parts;
}

void bind_runtime(nb::module_& module) {
  module.def("start", start);
  module.def("leave", leave);
  module.def("communicator", [](bool is_world) { return MPI_Comm_c2f(is_world ? MPI_COMM_WORLD : MPI_COMM_SELF); });
  module.def("rank", [](MPI_Fint comm) { return detail::rank(comm_of(comm)); });
  module.def("rank_count", [](MPI_Fint comm) { return detail::rank_count(comm_of(comm)); });
  module.def("gather", gather);
  module.def("together", [](MPI_Fint comm, nb::handle function, const nb::tuple& arguments) {
    start();
    return together(comm_of(comm), function, arguments);
  });
  module.def("insert_petsc_options",
             [](const std::string& text) { detail::check(PetscOptionsInsertString(nullptr, text.c_str())); });
  module.def("set_petsc_option", [](const std::string& name, const std::optional<std::string>& value) {
    detail::check(value ? PetscOptionsSetValue(nullptr, name.c_str(), value->c_str())
                        : PetscOptionsClearValue(nullptr, name.c_str()));
  });
}

}  // namespace
}  // namespace lobatto::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace lobatto::python;
  nb::set_leak_warnings(false);  // An untraced function may refer to the problem that holds it.
  translate_errors();
  module.attr("version") = LOBATTO_VERSION;
  for (const auto bind : {bind_runtime, bind_elements, bind_meshes, bind_spaces, bind_forms, bind_physics, bind_results,
                          bind_solves, bind_systems, bind_files})
    bind(module);
}
