#pragma once

// Results as dicts and tuples, of which the package's Python code makes its classes.

#include <lobatto/adapt/study.hpp>
#include <lobatto/algebra/eigen.hpp>

#include "python/bindings/convert.hpp"

namespace lobatto::python {

/// What goal_estimator() returns.
struct Goals {
  std::function<Estimate(const Problem&, const Field&)> estimator;
};

nb::object to_python(const Magnitude& size);
nb::object to_python(const ErrorNorms& norms);
nb::object to_python(const Solution& solution);
nb::object to_python(const Estimate& estimate);
nb::object to_python(const Modes& modes);
nb::object to_python(const Result& result, const Modes* modes = nullptr);
nb::object to_python(const Study::Sample& sample);
nb::object to_python(const Study& study);

/// The inverse of to_python().
Solution solution_of(nb::handle given);

}  // namespace lobatto::python
