#pragma once

// The parts of the module lobatto._core, which only the package's Python code uses.

#include "python/bindings/convert.hpp"

namespace lobatto::python {

void bind_elements(nb::module_& module);
void bind_meshes(nb::module_& module);
void bind_spaces(nb::module_& module);
void bind_forms(nb::module_& module);
void bind_physics(nb::module_& module);
void bind_results(nb::module_& module);
void bind_solves(nb::module_& module);
void bind_systems(nb::module_& module);
void bind_files(nb::module_& module);

}  // namespace lobatto::python
