// Matrices and vectors.

#include <petscmat.h>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/petsc_system.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/petsc.hpp>

#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

using detail::check;

/// The first and the last but one of this rank's rows, and the number of all.
std::array<PetscInt, 3> extent(const PetscSystem& system) {
  std::array<PetscInt, 3> rows{};
  check(VecGetOwnershipRange(system.rhs(), rows.data(), &rows[1]));
  check(VecGetSize(system.rhs(), &rows[2]));
  return rows;
}

nb::object rhs_of(const PetscSystem& system) {
  const auto [first, end, size] = extent(system);
  const double* values = nullptr;
  check(VecGetArrayRead(system.rhs(), &values));
  nb::object array = array_of(std::span(values, end - first));
  check(VecRestoreArrayRead(system.rhs(), &values));
  return array;
}

/// The values and columns of this rank's rows, and where each row starts.
nb::tuple compressed_rows(const PetscSystem& system) {
  const auto [first, end, size] = extent(system);
  std::vector<double> values;
  std::vector<std::int64_t> columns, starts{0};
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* places = nullptr;
    const double* entries = nullptr;
    check(MatGetRow(system.matrix(), row, &count, &places, &entries));
    columns.insert(columns.end(), places, places + count);
    values.insert(values.end(), entries, entries + count);
    check(MatRestoreRow(system.matrix(), row, &count, &places, &entries));
    starts.push_back(std::ssize(values));
  }
  return nb::make_tuple(array_of(values), integers_of(std::move(columns)), integers_of(std::move(starts)));
}

nb::object index_set(const PetscSystem& system, const std::string& field) {
  IS set = system.index_set(field);
  PetscInt count = 0;
  const PetscInt* rows = nullptr;
  check(ISGetLocalSize(set, &count));
  check(ISGetIndices(set, &rows));
  nb::object array = integers_of({rows, rows + count});
  check(ISRestoreIndices(set, &rows));
  return array;
}

Field field_of(const PetscSystem& system, const nb::ndarray<const double, nb::ndim<1>, nb::c_contig>& given) {
  const PetscInt count = extent(system)[1] - extent(system)[0];
  detail::collectively(PetscObjectComm(reinterpret_cast<PetscObject>(system.rhs())), [&] {
    if (given.size() != count)
      throw InputError("the solution has " + std::to_string(given.size()) + " entries on a rank that holds " +
                       std::to_string(count) + " rows");
  });
  detail::Handle<Vec, VecDestroy> x;
  check(VecDuplicate(system.rhs(), x.put()));
  double* values = nullptr;
  check(VecGetArray(x, &values));
  std::copy_n(given.data(), count, values);
  check(VecRestoreArray(x, &values));
  return system.field(x);
}

/// An Assembler refers to its problem and space, which Python may change or drop.
struct CellAssembler {
  CellAssembler(Problem given, Space where)
      : problem(std::move(given)), space(std::move(where)), assembler(problem, space) {}
  Problem problem;
  Space space;
  Assembler assembler;
};

nb::tuple cell_system(CellAssembler& cells, Index cell, const Field& state) {
  if (state.space() != cells.space || state.components() != cells.problem.components())
    throw InputError("the state must be in the assembler's space, with the components of its problem");
  const CellSystem& system = cells.assembler.system(within(cell, cells.space.mesh().cell_count(), "local cell"), state);
  return nb::make_tuple(columns_of(system.matrix), array_of(system.residual));
}

}  // namespace

void bind_systems(nb::module_& module) {
  nb::class_<PetscSystem>(module, "PetscSystem").def("extent", extent).def("rhs", rhs_of).def("csr", compressed_rows);
  module.def("petsc_system",
             [](const Problem& problem, const Field& state) { return new PetscSystem(problem, state); });
  module.def("system_rows", [](const PetscSystem& system) { return integers_of(system.rows()); });
  module.def("index_set", index_set);
  module.def("system_field", field_of);

  const nb::class_<CellAssembler> assembler(module, "Assembler");
  module.def("assembler", [](const Problem& problem, const Space& space) { return new CellAssembler(problem, space); });
  module.def("cell_system", cell_system);
  module.def("residual", [](const Problem& problem, const Field& state) { return array_of(residual(problem, state)); });
}

}  // namespace lobatto::python
