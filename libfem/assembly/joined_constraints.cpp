// Constraints on a periodic mesh. What holds any copy of an entity holds them all, so the conditions on all copies are
// taken back to the original and summed there, as the normal equations of a least squares fit. Each copy then gets the
// original's frame, turned as the copy is, and so its unknowns differ from the original's by a jump alone.

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/constraints.hpp>
#include <lobatto/assembly/crossings.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/gather.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

/// An entry of a Gram matrix below this is round-off.
constexpr double negligible = 1e-10;

/// Components that share a frame: those of a vector, or a single one.
struct Block {
  int first, size;

  Point of(const std::vector<double>& values) const {
    return generate<3>([&](int i) { return i < size ? values[first + i] : 0; });
  }
};

/// Orthonormal axes, of which the `fixed` ones span the range of a Gram matrix. They are Cartesian where they can be.
struct Axes {
  Matrix3 frame = identity;
  std::array<bool, 3> fixed{};

  Axes(const Matrix3& gram, int size) {
    std::array<bool, 3> taken{};
    const auto beyond = [&](Point direction) {
      for (int k = 0; k < 6; ++k)
        if (taken[k % 3]) direction -= dot(direction, frame[k % 3]) * frame[k % 3];
      return direction;
    };
    for (const bool is_fixed : {true, false}) {
      for (int count = 0; count < size; ++count) {
        const auto directions = std::span((is_fixed ? gram : identity).entries).first(size);
        const Point rest = beyond(std::ranges::max(directions, {}, [&](const Point& d) { return norm(beyond(d)); }));
        if (norm(rest) < negligible) break;
        int axis = -1;
        for (int c = 0; c < size; ++c)
          if (!taken[c] && (axis < 0 || std::abs(rest[c]) > std::abs(rest[axis]))) axis = c;
        frame[axis] = rest / std::copysign(norm(rest), rest[axis]);
        taken[axis] = true;
        fixed[axis] = is_fixed;
      }
    }
  }

  /// Takes the right side of the normal equations to the fixed components of their solution, in the frame.
  Matrix3 solver(const Matrix3& gram) const {
    Matrix3 framed = frame * gram * transpose(frame), onto_fixed;
    for (int i = 0; i < 3; ++i) {
      if (fixed[i]) onto_fixed[i] = frame[i];
      for (int j = 0; j < 3; ++j)
        if (!fixed[i] || !fixed[j]) framed[i][j] = identity[i][j];
    }
    return inverse(framed) * onto_fixed;
  }
};

void refuse_singular_elements(const Space& space) {
  if (space.options().singular == Singular::none) return;
  const Mesh& mesh = space.mesh();
  for (const Singularity& singularity : space.options().singularities) {
    const auto is_there = [&](const auto& entry) {
      return entry.first < mesh.first_entity(1) &&
             norm(mesh.position(entry.first) - singularity.at) <= 1e-8 * mesh.diameter();
    };
    if (any(mesh.comm(), std::ranges::any_of(joined_entities(mesh), is_there)))
      throw InputError(
          fmt::format("the singularity at {} lies on a periodic side, where singular elements cannot be; use the "
                      "strategy hp, or choose a period that has it inside",
                      to_string(singularity.at, mesh.dimension())));
  }
}

}  // namespace

class Constraints::Joiner {
 public:
  Joiner(const Problem& problem, Constraints& constraints)
      : own_(constraints),
        layout_(constraints.values_.layout()),
        mesh_(constraints.values_.mesh()),
        crossings_(problem, mesh_) {
    const Space& space = layout_.space();
    refuse_singular_elements(space);
    const bool has_vector = has_turning_vector(problem, mesh_) || !problem.symmetries().empty();
    for (int c = 0; c < problem.components(); c += blocks_.back().size)
      blocks_.push_back({c, c == 0 && has_vector ? mesh_.dimension() : 1});
    for (const Problem::Jump& jump : problem.jumps()) greatest_jump_ = std::max(greatest_jump_, std::abs(jump.value));
    if (greatest_jump_ > 0 && !is_hierarchical(space.options().family))
      one_ = interpolate(space, std::vector<Coefficient>(problem.components(), 1.0));

    first_.assign(mesh_.entity_count() + 1, 0);
    for (const auto& [entity, paths] : joined_entities(mesh_))
      for (const Block& block : blocks_) first_[entity + 1] += length(entity, block);
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    sums_.resize(first_.back());
  }

  void join() {
    for_each_block([&](const Item& item) {
      if (mesh_.owns(item.entity)) add_conditions(item);
    });
    refuse_contradictions();
    joined_halo(mesh_).expanded(first_).combine(std::span(sums_), MPI_SUM);
    for_each_block([&](const Item& item) { take_conditions(item); });
  }

 private:
  /// One block on one copy. Its sums are a Gram matrix, then a right side for each mode.
  struct Item {
    Index entity;
    Block block;
    int modes;
    std::span<const Path> paths;
    double* sums;
  };

  Index length(Index entity, const Block& block) const {
    const int modes = layout_.modes(entity, block.first);
    return modes == 0 ? 0 : block.size * (block.size + modes);
  }

  void for_each_block(const std::function<void(const Item&)>& visit) {
    for (const auto& [entity, paths] : joined_entities(mesh_)) {
      for (double* sums = sums_.data() + first_[entity]; const Block& block : blocks_) {
        if (length(entity, block) > 0) visit({entity, block, layout_.modes(entity, block.first), paths, sums});
        sums += length(entity, block);
      }
    }
  }

  /// Along one of the item's paths.
  Isometry crossing(const Item& item, std::size_t path) {
    auto found = known_.find(item.paths[path]);
    if (found == known_.end()) found = known_.emplace(item.paths[path], crossings_.along(item.paths[path])).first;
    return {item.block.size > 1 ? found->second.turn : identity, item.block.of(found->second.jump)};
  }

  Index unknown(const Item& item, int axis, int k) const {
    return layout_.unknown(item.entity, item.block.first + axis, k);
  }
  double& value(const Item& item, int axis, int k) { return own_.values_.coefficients()[unknown(item, axis, k)]; }
  /// The coefficient of a mode in the constant 1.
  double unit(const Item& item, int k) const {
    return one_ ? one_->coefficients()[unknown(item, 0, k)] : item.entity < mesh_.first_entity(1) ? 1 : 0;
  }
  Matrix3 frame(const Item& item) const {
    const Matrix3* frame = item.block.size > 1 ? own_.frame(item.entity) : nullptr;
    return frame != nullptr ? *frame : identity;
  }

  void add_conditions(const Item& item) {
    const int n = item.block.size;
    const auto add = [&](const Point& direction, const std::function<double(int)>& value_of_mode) {
      for (int row = 0; row < n + item.modes; ++row)
        for (int i = 0; i < n; ++i)
          item.sums[n * row + i] += direction[i] * (row < n ? direction[row] : value_of_mode(row - n));
    };
    const Isometry here = crossing(item, 0);
    const Matrix3 axes = frame(item);
    for (int c = 0; c < n; ++c)
      if (own_.is_fixed(unknown(item, c, 0)))
        add(dot(axes[c], here.rotation),
            [&](int k) { return value(item, c, k) - unit(item, k) * dot(axes[c], here.shift); });

    // All paths must lead to the same values. That holds a vector on the axis of a rotation.
    for (std::size_t path = 1; path < item.paths.size(); ++path) {
      const Isometry other = crossing(item, path);
      const Matrix3 difference = other.rotation - here.rotation, gram = difference * transpose(difference);
      const Point gap = here.shift - other.shift;
      const Axes reach(gram, n);
      for (int c = 0; c < n; ++c) {
        if (reach.fixed[c])
          add(dot(reach.frame[c], difference), [&](int k) { return unit(item, k) * dot(reach.frame[c], gap); });
        else if (std::abs(dot(reach.frame[c], gap)) > 1e-9 * greatest_jump_)
          contradictions_.push_back(vertex_mean(mesh_, item.entity));
      }
    }
  }

  void refuse_contradictions() {
    const auto key = [](const Point& x) { return std::tuple(x[0], x[1], x[2]); };
    if (!contradictions_.empty()) contradictions_ = {std::ranges::min(contradictions_, {}, key)};
    if (const std::vector<Point> places = gather_all(mesh_.comm(), contradictions_); !places.empty())
      throw InputError(fmt::format(
          "the jumps contradict each other at {}: periodic sides lead from there back to the same point, and the jumps "
          "along the way must add up to zero",
          to_string(std::ranges::min(places, {}, key), mesh_.dimension())));
  }

  void take_conditions(const Item& item) {
    const int n = item.block.size;
    const auto row = [&](int r) { return generate<3>([&](int i) { return i < n ? item.sums[n * r + i] : 0; }); };
    const Matrix3 gram = generate<3>([&](int r) { return r < n ? row(r) : Point(); });
    const Axes axes(gram, n);
    const Isometry here = crossing(item, 0);
    const Matrix3 solver = axes.solver(gram), before = frame(item), after = axes.frame * transpose(here.rotation);
    for (int k = 0; k < item.modes; ++k) {
      Point u = solver * row(n + k) + unit(item, k) * (after * here.shift);
      // Where copies are given different values, each keeps its own.
      for (int c = 0; c < n; ++c) {
        const Point direction = after * before[c];
        const double miss = own_.is_fixed(unknown(item, c, k)) ? value(item, c, k) - dot(direction, u) : 0;
        for (int i = 0; i < n; ++i) u[i] += axes.fixed[i] ? miss * direction[i] : 0;
      }
      for (int c = 0; c < n; ++c) {
        value(item, c, k) = u[c];
        own_.fixed_[unknown(item, c, k)] = axes.fixed[c] ? 1 : 0;
      }
    }
    if (n > 1) own_.frames_.erase(item.entity);
    if (after != identity) own_.frames_[item.entity] = after;
  }

  Constraints& own_;
  Layout layout_;
  const Mesh& mesh_;
  Crossings crossings_;
  std::map<Path, Crossing> known_;
  std::vector<Block> blocks_;
  double greatest_jump_ = 0;
  std::optional<Field> one_;  ///< Unless the vertices' modes alone make up a constant.
  std::vector<Index> first_;  ///< Of each entity's sums.
  std::vector<double> sums_;
  std::vector<Point> contradictions_;
};

void Constraints::join(const Problem& problem) {
  Joiner(problem, *this).join();
  const Mesh& mesh = values_.mesh();
  std::vector<Index> first(mesh.entity_count() + 1);
  for (Index entity = 0; entity <= mesh.entity_count(); ++entity) first[entity] = values_.layout().first(entity);
  copies_ = joined_halo(mesh).expanded(first);
}

}  // namespace lobatto::detail
