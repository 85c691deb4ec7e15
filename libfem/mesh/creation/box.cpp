#include <fmt/format.h>

#include <bit>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using Node = Vector<GlobalId, 3>;

constexpr int centre = 8;

/// The cells of one block. Bit i of a corner is its coordinate along axis i.
std::vector<std::vector<int>> block_cells(Shape shape) {
  switch (shape) {
    case Shape::line:
      return {{0, 1}};
    case Shape::triangle:
      return {{0, 1, 2}, {1, 2, 3}};
    case Shape::quadrilateral:
      return {{0, 1, 3, 2}};
    case Shape::tetrahedron:
      return {{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}};
    case Shape::hexahedron:
      return {{0, 1, 3, 2, 4, 5, 7, 6}};
    case Shape::prism:
      return {{0, 1, 2, 4, 5, 6}, {1, 3, 2, 5, 7, 6}};
    case Shape::pyramid:
      return {{0, 1, 3, 2, centre}, {4, 6, 7, 5, centre}, {0, 4, 5, 1, centre},
              {2, 3, 7, 6, centre}, {0, 2, 6, 4, centre}, {1, 5, 7, 3, centre}};
    default:
      throw InputError("a box cannot be made of points; choose the shape of its cells");
  }
}

void check(const Box& box, int dimension) {
  if (std::ssize(box.divisions) != dimension)
    throw InputError(fmt::format("a box of {} cells needs {} divisions, one for each axis, but has [{}]",
                                 to_string(box.shape), dimension, fmt::join(box.divisions, ", ")));
  for (int axis = 0; axis < dimension; ++axis) {
    if (box.divisions[axis] < 1)
      throw InputError(
          fmt::format("the box has the divisions [{}]; each must be at least 1", fmt::join(box.divisions, ", ")));
    if (!(box.lower[axis] < box.upper[axis]) || !std::isfinite(box.upper[axis] - box.lower[axis]))
      throw InputError(fmt::format("the box's lower corner {} must lie below its upper corner {} on every axis",
                                   to_string(box.lower, dimension), to_string(box.upper, dimension)));
  }
}

/// Makes a rank's share of the cells. They are ordered by halving the box again and again, so a run of them is compact.
class BoxGenerator {
 public:
  BoxGenerator(const Box& box, MPI_Comm comm)
      : box_(box), reference_(reference_cell(box.shape)), pattern_(block_cells(box.shape)) {
    check(box, reference_.dimension);
    std::ranges::copy(box.divisions, blocks_.entries);
    const int rank = detail::rank(comm), ranks = detail::rank_count(comm);
    double estimate = static_cast<double>(pattern_.size());
    for (const GlobalId n : box.divisions) estimate *= static_cast<double>(n);
    if (estimate / ranks > std::numeric_limits<Index>::max() / (2.0 * max_cell_entities))
      throw InputError(fmt::format("the divisions [{}] make {:.3g} cells, too many for {} ranks",
                                   fmt::join(box.divisions, ", "), estimate, ranks));
    const GlobalId total = cells_in(blocks_);
    begin_ = total / ranks * rank + std::min<GlobalId>(rank, total % ranks);
    end_ = begin_ + total / ranks + (rank < total % ranks ? 1 : 0);
  }

  std::vector<detail::CellRecord> cells() const {
    std::vector<detail::CellRecord> cells;
    cells.reserve(end_ - begin_);
    visit({}, blocks_, 0, cells);
    return cells;
  }

 private:
  GlobalId cells_in(const Node& size) const { return size[0] * size[1] * size[2] * std::ssize(pattern_); }

  /// `first` is the place in the order of the first cell among these blocks.
  void visit(Node origin, Node size, GlobalId first, std::vector<detail::CellRecord>& cells) const {
    if (first >= end_ || first + cells_in(size) <= begin_) return;
    const auto axis = static_cast<int>(std::ranges::max_element(size.entries) - size.entries);
    if (size[axis] == 1) {
      for (int i = 0; i < std::ssize(pattern_); ++i)
        if (first + i >= begin_ && first + i < end_) cells.push_back(cell(origin, i));
      return;
    }
    Node half = size;
    half[axis] /= 2;
    visit(origin, half, first, cells);
    origin[axis] += half[axis];
    size[axis] -= half[axis];
    visit(origin, size, first + cells_in(half), cells);
  }

  detail::CellRecord cell(const Node& block, int i) const {
    const GlobalId block_number = block[0] + blocks_[0] * (block[1] + blocks_[1] * block[2]);
    const auto node_id = [&](const Node& n) { return n[0] + (blocks_[0] + 1) * (n[1] + (blocks_[1] + 1) * n[2]); };
    std::array<GlobalId, max_cell_vertices> ids{};
    std::array<unsigned, max_cell_vertices> sides{};  // Bit 2 i is the lower side on axis i, and the next the upper.
    detail::Corners positions{};
    for (int v = 0; v < reference_.vertex_count(); ++v) {
      const int corner = pattern_[i][v];
      const Node node = block + Node{corner & 1, corner >> 1 & 1, corner >> 2 & 1};
      ids[v] = corner == centre ? node_id(blocks_) + 1 + block_number : node_id(node);
      for (int axis = 0; axis < reference_.dimension; ++axis) {
        const double t =
            (static_cast<double>(node[axis]) + (corner == centre ? 0.5 : 0)) / static_cast<double>(blocks_[axis]);
        positions[v][axis] = std::lerp(box_.lower[axis], box_.upper[axis], t);
        sides[v] |= (t == 0 ? 1U : t == 1 ? 2U : 0U) << 2 * axis;
      }
    }

    const GlobalId id = block_number * std::ssize(pattern_) + i;
    detail::CellRecord record = detail::root_record(detail::straight_root(box_.shape, id, id, positions), ids);
    for (int facet = reference_.first_facet(); facet < reference_.interior(); ++facet) {
      unsigned common = ~0U;
      for (const int v : reference_.entities[facet].vertices) common &= sides[v];
      record.labels[facet] = static_cast<detail::Label>(std::bit_width(common));
    }
    return record;
  }

  const Box& box_;
  const ReferenceCell& reference_;
  std::vector<std::vector<int>> pattern_;
  Node blocks_{1, 1, 1};
  GlobalId begin_ = 0;
  GlobalId end_ = 0;
};

}  // namespace

Mesh box_mesh(const Box& box, MPI_Comm comm) {
  detail::MeshFrame frame{detail::duplicate(comm), reference_cell(box.shape).dimension, 0, "the box"};
  std::vector<detail::CellRecord> cells;
  detail::collectively(*frame.comm, [&] { cells = BoxGenerator(box, comm).cells(); });
  for (int side = 0; side < 2 * frame.dimension; ++side) {
    frame.groups.push_back(
        {fmt::format("{}{}", "xyz"[side / 2], side % 2 == 0 ? "min" : "max"), side + 1, frame.dimension - 1});
    frame.label_groups.push_back({side});
  }
  for (int axis = 0; axis < frame.dimension; ++axis)
    frame.diameter = std::hypot(frame.diameter, box.upper[axis] - box.lower[axis]);
  return detail::mesh_from_records(std::move(frame), std::move(cells));
}

}  // namespace lobatto
