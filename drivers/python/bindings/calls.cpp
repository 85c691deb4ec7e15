#include "python/bindings/calls.hpp"

#include <lobatto/parallel/memory.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/parallel/stop.hpp>

#include "python/bindings/meeting.hpp"

namespace lobatto::python {
namespace {

/// The first exception that Python has raised inside the innermost call.
thread_local std::optional<nb::python_error>* kept = nullptr;

bool is_asked_to_stop() {
  if (!*kept && PyErr_CheckSignals() != 0) kept->emplace();
  return kept->has_value();
}

void raise_as(const char* type, const std::string& message) {
  // A message may quote bytes of a file.
  const nb::object text = nb::steal(PyUnicode_DecodeUTF8(message.data(), std::ssize(message), "replace"));
  PyErr_SetObject(nb::module_::import_("lobatto.errors").attr(type).ptr(), text.ptr());
}

Outcome outcome_of(const nb::python_error& error, Outcome::Kind kind) {
  const nb::object lines = nb::module_::import_("traceback").attr("format_exception_only")(error.value());
  return {error.matches(PyExc_KeyboardInterrupt) ? Outcome::interrupted : kind,
          nb::cast<std::string>(nb::str("").attr("join")(lines).attr("strip")())};
}

}  // namespace

nb::object together(MPI_Comm comm, nb::handle function, const nb::tuple& arguments) {
  const auto name = nb::cast<std::string>(function.attr("__name__"));
  if (detail::Pointwise::is_active()) {
    if (name != "sample_points") detail::Pointwise::forbid(comm, name.c_str());
    return function(*arguments);
  }
  meet_before(comm, name);

  nb::object result;
  std::optional<nb::python_error> own, failure;
  auto* const outer = std::exchange(kept, &own);
  try {
    const detail::StopScope scope(is_asked_to_stop);
    result = function(*arguments);
  } catch (nb::python_error& error) {
    failure.emplace(std::move(error));
  }
  is_asked_to_stop();
  kept = outer;

  const Outcome mine = own       ? outcome_of(*own, Outcome::raised)
                       : failure ? outcome_of(*failure, Outcome::failed)
                                 : Outcome();
  const Outcome gravest = meet_after_call(comm, mine);
  if (gravest.kind == Outcome::done) return result;
  if (own || mine.kind == gravest.kind)
    (own ? own : failure)->restore();
  else if (gravest.kind == Outcome::interrupted)
    PyErr_SetNone(PyExc_KeyboardInterrupt);
  else
    raise_as("Error", gravest.message);
  throw nb::python_error();
}

void call_quietly(const std::function<void()>& callback) {
  if (kept == nullptr) return callback();
  try {
    callback();
  } catch (nb::python_error& error) {
    if (!*kept) kept->emplace(std::move(error));
  } catch (const std::exception& error) {
    if (*kept) return;
    raise_as("InputError", error.what());
    kept->emplace();
  }
}

void call_on_all(MPI_Comm comm, const std::function<void()>& callback) {
  call_quietly(callback);
  if (meet_after_callback(comm, kept->has_value())) throw detail::Stopped();
}

double call_at(nb::handle function, const Point& x) {
  double value = 0;
  const detail::Pointwise pointwise;
  call_quietly([&] { value = nb::cast<double>(function(x[0], x[1], x[2])); });
  if (kept != nullptr && *kept) throw detail::Stopped();
  return value;
}

void translate_errors() {
  nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
    try {
      std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      raise_as("InputError", error.what());
    } catch (const NumericalError& error) {
      raise_as("NumericalError", error.what());
    } catch (const detail::OutOfMemory& error) {
      PyErr_SetString(PyExc_MemoryError, error.what());
    } catch (const Error& error) {
      raise_as("Error", error.what());
    }
  });
}

}  // namespace lobatto::python
