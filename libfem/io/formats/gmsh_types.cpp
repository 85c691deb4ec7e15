#include <lobatto/io/formats/gmsh_types.hpp>

namespace lobatto::detail {
namespace {

/// The codes for the orders 1 to 10. Zero where there is none.
struct Codes {
  Shape shape;
  int complete[10];
  int serendipity[10];  ///< With nodes on the vertices and edges only.
};

constexpr Codes codes[] = {
    {Shape::point, {15}, {}},
    {Shape::line, {1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {}},
    {Shape::triangle, {2, 9, 21, 23, 25, 42, 43, 44, 45, 46}, {0, 0, 20, 22, 24, 52, 53, 54, 55, 56}},
    {Shape::quadrilateral, {3, 10, 36, 37, 38, 47, 48, 49, 50, 51}, {0, 16, 39, 40, 41, 57, 58, 59, 60, 61}},
    {Shape::tetrahedron, {4, 11, 29, 30, 31, 71, 72, 73, 74, 75}, {0, 0, 137, 32, 33, 79, 80, 81, 82, 83}},
    {Shape::hexahedron, {5, 12, 92, 93, 94, 95, 96, 97, 98}, {0, 17, 99, 100, 101, 102, 103, 104, 105}},
    {Shape::prism, {6, 13, 90, 91, 106, 107, 108, 109, 110}, {0, 18, 111, 112, 113, 114, 115, 116, 117}},
    {Shape::pyramid, {7, 14, 118, 119, 120, 121, 122, 123, 124}, {0, 19, 125, 126, 127, 128, 129, 130, 131}}};

int complete_node_count(Shape shape, int order) {
  const int n = order + 1;
  const int counts[] = {1,
                        n,
                        n * (n + 1) / 2,
                        n * n,
                        n * (n + 1) * (n + 2) / 6,
                        n * n * n,
                        n * n * (n + 1) / 2,
                        n * (n + 1) * (2 * n + 1) / 6};
  return counts[static_cast<int>(shape)];
}

}  // namespace

std::optional<GmshType> gmsh_type(std::int64_t code) {
  if (code == 0) return std::nullopt;
  for (int order = 1; order <= 10; ++order) {
    for (const auto& [shape, complete, serendipity] : codes) {
      if (complete[order - 1] == code) return GmshType{shape, order, complete_node_count(shape, order)};
      if (serendipity[order - 1] != code) continue;
      const ReferenceCell& cell = reference_cell(shape);
      return GmshType{shape, order, cell.vertex_count() + (order - 1) * (cell.first[2] - cell.first[1])};
    }
  }
  return std::nullopt;
}

}  // namespace lobatto::detail
