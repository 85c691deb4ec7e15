#include <lobatto/core/tensor.hpp>

#include <fmt/format.h>

namespace lobatto {

std::string to_string(const Point& x, int dimension) {
  return fmt::format("({:.6g})", fmt::join(x.entries, x.entries + dimension, ", "));
}

}  // namespace lobatto
