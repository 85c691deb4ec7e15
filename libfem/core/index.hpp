#pragma once

#include <cstdint>

namespace lobatto {

using Index = std::int32_t;     ///< Counts and numbers things on one rank.
using GlobalId = std::int64_t;  ///< Counts and names things across all ranks.

}  // namespace lobatto
