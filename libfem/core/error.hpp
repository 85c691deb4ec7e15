#pragma once

#include <stdexcept>

namespace lobatto {

/// The base of all that Lobatto throws. A collective call throws the same error on every rank.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A file, formula, mesh or option is wrong. The message gives the value, its origin and what was expected.
struct InputError : Error {
  using Error::Error;
};

/// A factorisation broke down or an iteration did not converge.
struct NumericalError : Error {
  using Error::Error;
};

}  // namespace lobatto
