#pragma once

// Calls from Python into the library, and back. What a callback raises, or Ctrl-C, never passes through the library. It
// is kept, the library is asked to stop on all ranks, and it is raised again once the library has returned.

#include <functional>

#include "python/bindings/convert.hpp"

namespace lobatto::python {

/// function(*arguments), which is collective over `comm`. It raises on all ranks or on none.
nb::object together(MPI_Comm comm, nb::handle function, const nb::tuple& arguments);

/// Runs a callback that all ranks run, and that may itself make collective calls.
void call_on_all(MPI_Comm comm, const std::function<void()>& callback);

/// Runs a callback of this rank alone, at a place where the library must not be left.
void call_quietly(const std::function<void()>& callback);

/// The value of a function of x, y and z.
double call_at(nb::handle function, const Point& x);

/// Makes the library's errors those of the package.
void translate_errors();

}  // namespace lobatto::python
