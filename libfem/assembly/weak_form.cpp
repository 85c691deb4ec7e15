#include <lobatto/assembly/weak_form.hpp>

#include <fmt/format.h>

#include <lobatto/core/error.hpp>

// A form outside the namespace finds this one. No test can tell, since GoogleTest brings the same overloads.
static_assert(std::is_same_v<decltype(::abs(0.5)), double>);

namespace lobatto::detail {

void refuse_coefficient(int i, int count) {
  if (count > 0)
    throw InputError(
        fmt::format("a form reads x.coefficient({}), but its TermOptions list only 0 to {}", i, count - 1));
  throw InputError(
      fmt::format("x.coefficient({}) is read where there are no coefficients; a term lists them in "
                  "TermOptions::coefficients, and a functional has none, so it must compute its data from x",
                  i));
}

}  // namespace lobatto::detail
