#include <lobatto/algebra/motions/hinges.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

/// A piece whose bodies have more free motions than this is left to the linear solver, which finds it singular.
constexpr int most_motions = 900;

/// A point at which two bodies of a piece are joined.
struct Joint {
  int piece, first, second;
  Point at;
};

/// The middle of an edge, which may be curved, or a vertex.
Point point_on(const Mesh& mesh, Index entity) {
  if (entity < mesh.first_entity(1)) return mesh.position(entity);
  const Index cell = mesh.entity_cells(entity)[0];
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const auto& ends = reference.entities[local_entity(mesh, cell, entity)].vertices;
  const std::array middle{(reference.vertices[ends[0]] + reference.vertices[ends[1]]) / 2};
  MappedPoints mapped;
  mesh.map(cell, std::span<const Point>(middle), mapped);
  return mapped.positions[0];
}

/// Those of all ranks, in an order that does not depend on the partition.
std::vector<Joint> find_joints(const Mesh& mesh, const PieceMap& pieces, const PieceMap& bodies) {
  std::vector<Joint> joints;
  std::vector<int> around;
  for (Index entity = 0; entity < mesh.first_entity(mesh.dimension() - 1); ++entity) {
    if (!mesh.owns(entity)) continue;
    around.clear();
    for (const Index cell : mesh.entity_cells(entity)) around.push_back(bodies.of_cell(cell));
    std::ranges::sort(around);
    for (std::size_t i = 1; i < around.size(); ++i)
      if (around[i] != around[i - 1])
        joints.push_back({pieces.of_entity(entity), around[i - 1], around[i], point_on(mesh, entity)});
  }
  joints = gather_all(mesh.comm(), joints);
  std::ranges::sort(joints, {},
                    [](const Joint& j) { return std::tuple(j.piece, j.first, j.second, j.at[0], j.at[1], j.at[2]); });
  return joints;
}

/// The free motions of the bodies of one piece, under the conditions that they agree at its joints.
class Linkage {
 public:
  Linkage(const FreeMotions& bodies, std::span<const Joint> joints) : bodies_(bodies), joints_(joints) {
    for (const Joint& joint : joints)
      for (const int body : {joint.first, joint.second})
        if (first_.try_emplace(body, size_).second) size_ += static_cast<int>(bodies.of_piece[body].size());
  }

  /// If there are more motions than the `rigid` ones of the whole piece, the joint that turns most in them.
  const Joint* loosest(int rigid) const {
    if (size_ <= rigid || size_ > most_motions) return nullptr;
    Dense gram(size_, size_);
    for (const Joint& joint : joints_) {
      for (int c = 0; c < bodies_.components; ++c) {
        const Row row = difference(joint, jet * c);
        for (const auto& [i, a] : row)
          for (const auto& [j, b] : row) gram(i, j) += a * b;
      }
    }
    const std::vector<double> values = symmetric_eigen(gram);
    const auto count = static_cast<int>(
        std::ranges::count_if(values, [&](double value) { return value <= 1e-14 * std::max(1.0, values.back()); }));
    if (count <= rigid) return nullptr;
    return &*std::ranges::max_element(joints_, {}, [&](const Joint& joint) {
      return static_cast<float>(turning(joint, gram.block(0, 0, size_, count)));  // So that the first wins a tie.
    });
  }

 private:
  using Row = std::vector<std::pair<int, double>>;

  /// What each motion adds to the difference across a joint of entry j of the jets.
  Row difference(const Joint& joint, int j) const {
    Row row;
    for (const auto& [body, sign] : {std::pair(joint.first, 1), std::pair(joint.second, -1)})
      for (int k = 0; k < std::ssize(bodies_.of_piece[body]); ++k)
        row.emplace_back(first_.at(body) + k, sign * bodies_.of_piece[body][k].entry(joint.at, j));
    return row;
  }

  double turning(const Joint& joint, ConstDenseView motions) const {
    double total = 0;
    for (int j = 0; j < jet * bodies_.components; ++j) {
      const Row row = difference(joint, j);
      for (int k = 0; k < motions.columns; ++k) {
        double jump = 0;
        for (const auto& [i, a] : row) jump += a * motions(i, k);
        total += jump * jump;
      }
    }
    return total;
  }

  const FreeMotions& bodies_;
  std::span<const Joint> joints_;
  std::map<int, int> first_;  ///< The number of each body's first motion.
  int size_ = 0;
};

}  // namespace

bool can_turn(const Problem& problem) {
  return std::ranges::any_of(problem.motions(), [](const Problem::Motion& motion) {
    return std::ranges::any_of(motion.slope, [](const Point& slope) { return slope != Point{}; });
  });
}

void refuse_hinges(const Problem& problem, const Field& state, const FreeMotions& free) {
  const Mesh& mesh = state.mesh();
  if (mesh.dimension() == 1 || !can_turn(problem)) return;
  PieceMap parts(mesh, mesh.dimension() - 1);
  if (parts.count() == free.pieces.count()) return;
  const FreeMotions bodies(problem, state, std::move(parts));
  if (bodies.count() == 0) return;

  const std::vector<Joint> joints = find_joints(mesh, free.pieces, bodies.pieces);
  collectively(mesh.comm(), [&] {
    for (auto begin = joints.begin(), end = begin; begin != joints.end(); begin = end) {
      end = std::find_if(begin, joints.end(), [&](const Joint& joint) { return joint.piece != begin->piece; });
      const Joint* const hinge =
          Linkage(bodies, {begin, end}).loosest(static_cast<int>(free.of_piece[begin->piece].size()));
      if (hinge == nullptr) continue;
      const auto text = [&](const Point& x) { return to_string(x, mesh.dimension()); };
      throw InputError(fmt::format(
          "the bodies round {} and {} are joined only by a hinge at {}, and nothing resists their turning about it, so "
          "the system is singular; join them along a {}, or add a support that holds each",
          text(bodies.pieces.centre(hinge->first)), text(bodies.pieces.centre(hinge->second)), text(hinge->at),
          mesh.dimension() == 2 ? "side" : "face"));
    }
  });
}

}  // namespace lobatto::detail
