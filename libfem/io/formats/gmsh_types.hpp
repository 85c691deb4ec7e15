#pragma once

#include <cstdint>
#include <optional>

#include <lobatto/element/reference_cell.hpp>

namespace lobatto::detail {

struct GmshType {
  Shape shape = Shape::point;
  int order = 1;
  int node_count = 1;
};

/// What an element type of the MSH format stands for, unless it is a polygon or another special element.
std::optional<GmshType> gmsh_type(std::int64_t code);

}  // namespace lobatto::detail
