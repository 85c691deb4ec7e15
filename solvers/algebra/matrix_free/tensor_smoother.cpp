#include <lobatto/algebra/matrix_free/tensor_smoother.hpp>

#include <algorithm>

#include <lobatto/algebra/matrix_free/line_basis.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::detail {
namespace {

/// Where an entity of the cube lies along each axis: at 0, at 1, or `across` it.
using Position = std::array<int, 3>;
constexpr int across = 2;

int code_of(const Position& position) { return position[0] + 3 * (position[1] + 3 * position[2]); }
Position position_of(int code) { return {code % 3, code / 3 % 3, code / 9}; }

/// The reference entity of each code.
std::array<int, 27> cube_entities() {
  const ReferenceCell& cube = reference_cell(Shape::hexahedron);
  std::array<int, 27> entities{};
  for (int e = 0; e < cube.entity_count(); ++e) {
    const Point& first = cube.vertices[cube.entities[e].vertices[0]];
    Position position{static_cast<int>(first[0]), static_cast<int>(first[1]), static_cast<int>(first[2])};
    for (const int v : cube.entities[e].vertices)
      for (int axis = 0; axis < 3; ++axis)
        if (cube.vertices[v][axis] != first[axis]) position[axis] = across;
    entities[code_of(position)] = e;
  }
  return entities;
}

/// Calls visit(index) for the modes of an entity with these degrees, from `first` on along each of its own axes.
template <class Visit>
void for_each_mode(const Position& position, int first, const std::array<int, 3>& degrees, Visit visit) {
  const auto begin = [&](int axis) { return position[axis] == across ? first : position[axis]; };
  const auto last = [&](int axis) { return position[axis] == across ? degrees[axis] : position[axis]; };
  for (int k = begin(2); k <= last(2); ++k)
    for (int j = begin(1); j <= last(1); ++j)
      for (int i = begin(0); i <= last(0); ++i) visit(Position{i, j, k});
}

/// Calls visit(axis, start, stride) for each line of an array that has axis.modes entries along each axis.
template <class Axes, class Visit>
void for_each_line(const Axes& axes, int size, Visit visit) {
  for (int stride = 1; const auto& axis : axes) {
    for (int block = 0; block < size; block += axis.modes * stride)
      for (int start = block; start < block + stride; ++start) visit(axis, start, stride);
    stride *= axis.modes;
  }
}

}  // namespace

TensorSmoother::TensorSmoother(const Numbering& numbering, const std::vector<bool>& fixed_rows, const Dense& means)
    : numbering_(numbering), inverse_diagonal_(numbering.size()) {
  static const std::array<int, 27> entity_at = cube_entities();
  const Space& space = numbering.space();
  std::vector<bool> done(space.mesh().entity_count());
  std::vector<SignedRow> rows, closure;
  std::array<const LineBasis*, highest_element_degree + 1> by_degree{};
  for (Index cell = 0; cell < space.mesh().owned_cell_count(); ++cell) {
    rows_by_place(numbering, cell, rows);
    const auto entities = space.carriers(cell);
    const Element element = orientation_of(space.mesh(), cell);
    std::array<Degrees, 27> degrees{};
    for (int code = 0; code < 27; ++code) {
      const ModeSet set = Frame(element, entity_at[code]).to_cell(space.mode_sets()[entities[entity_at[code]]]);
      std::ranges::copy(set.along, degrees[code].begin());
    }
    const auto line = [&](int code, int axis) -> const LineBasis& {
      const LineBasis*& basis = by_degree[degrees[code][axis]];
      return *(basis = basis != nullptr ? basis : &line_basis(degrees[code][axis]));
    };
    const int n = space.cell_degree(cell) + 1;
    const auto row_at = [&](const Position& index) { return rows[index[0] + n * (index[1] + n * index[2])]; };

    for (int code = 0; code < 27; ++code) {
      const Position position = position_of(code);
      // Where degrees differ the energy is overestimated: by the cell's steepness, and the width of the next entity.
      Point mass{1, 1, 1};
      for (int axis = 0, step = 1; axis < 3; ++axis, step *= 3)
        if (position[axis] != across) mass[axis] = line(code + (across - position[axis]) * step, axis).end_mass;
      const Point steepness = generate<3>([&](int axis) { return line(26, axis).end_stiffness / mass[axis]; });
      for_each_mode(position, 2, degrees[code], [&](const Position& index) {
        for (int c = 0; c < numbering.components(); ++c) {
          double energy = means(4 * c, cell);
          for (int axis = 0; axis < 3; ++axis)
            energy += means(4 * c + 1 + axis, cell) *
                      (index[axis] < 2 ? steepness[axis] : line(code, axis).eigenvalues[index[axis] - 2]);
          inverse_diagonal_[row_at(index).row + c] += static_cast<float>(energy * mass[0] * mass[1] * mass[2]);
        }
      });

      const Index entity = entities[entity_at[code]];
      if (entity < space.mesh().first_entity(1) || numbering.count(entity) == 0 || done[entity]) continue;
      done[entity] = true;
      closure.clear();
      for_each_mode(position, 0, degrees[code], [&](const Position& index) { closure.push_back(row_at(index)); });
      Degrees own{};
      for (int axis = 0, d = 0; axis < 3; ++axis)
        if (position[axis] == across) own[d++] = degrees[code][axis];
      add_entity(own, closure);
    }
  }
  numbering.halo().combine(std::span(inverse_diagonal_), MPI_SUM);
  for (Index row = 0; row < numbering.size(); ++row)
    inverse_diagonal_[row] = fixed_rows[row] ? 0 : 1 / inverse_diagonal_[row];
}

TensorSmoother::Kind& TensorSmoother::kind_of(const Degrees& degrees) {
  const int dimension = 3 - static_cast<int>(std::ranges::count(degrees, 0));
  const auto [place, is_new] = kinds_.try_emplace({dimension, degrees});
  Kind& kind = place->second;
  if (!is_new) return kind;

  for (const int degree : std::span(degrees).first(dimension)) {
    const LineBasis& line = line_basis(degree);
    Dense modes = line.eigenfunctions;
    if (kind.axes.empty())  // This undoes the minus in to_old_basis().
      for (double& entry : modes.entries()) entry = -entry;
    kind.axes.push_back({degree + 1, {modes, Op::plain}, {modes, Op::transposed}});
    for (int k = 0; k < degree - 1; ++k)
      kind.axes.back().blending.push_back(
          {static_cast<float>(line.blending(k, 0)), static_cast<float>(line.blending(k, 1))});
  }
  int size = 0;
  for_each_mode({across, dimension > 1 ? across : 0, dimension > 2 ? across : 0}, 0, degrees,
                [&](const Position& index) {
                  const bool inner = *std::min_element(index.begin(), index.begin() + dimension) >= 2;
                  (inner ? kind.inner_places : kind.outer_places).push_back(size++);
                });
  for (auto& work : work_) work.resize(std::max<std::size_t>(work.size(), size));
  return kind;
}

void TensorSmoother::add_entity(const Degrees& degrees, std::span<const SignedRow> closure) {
  Kind& kind = kind_of(degrees);
  if (kind.batches.empty() || kind.batches.back().first.is_full())
    kind.batches.push_back(
        {{arena_, static_cast<int>(kind.inner_places.size())}, {arena_, static_cast<int>(kind.outer_places.size())}});
  const auto add = [&](const std::vector<int>& places, BatchRows<float>& rows) {
    picked_.resize(places.size());
    std::ranges::transform(places, picked_.begin(), [&](int place) { return closure[place]; });
    rows.add(picked_);
  };
  add(kind.inner_places, kind.batches.back().first);
  add(kind.outer_places, kind.batches.back().second);
}

void TensorSmoother::map_inner(const Kind& kind, AxisMap<float> Axis::*map, P*& array, P*& spare) {
  int inner = 1, outer = static_cast<int>(kind.inner_places.size());
  for (const Axis& axis : kind.axes) {
    outer /= axis.modes - 2;
    (axis.*map).apply(inner, outer, array, spare);
    std::swap(array, spare);
    inner *= axis.modes - 2;
  }
}

// Let L take the blending of its two ends from the inner modes of each line. The inner modes of an entity are then
// minus L along each axis, applied to its boundary's coefficients with those of its eigenfunctions inside. That is the
// transfinite interpolant of the boundary. Its transpose takes residuals to the new basis.
void TensorSmoother::to_old_basis(const Kind& kind, float* z) const {
  const int size = static_cast<int>(kind.inner_places.size() + kind.outer_places.size());
  P *all = work_[0].data(), *part = work_[1].data(), *spare = work_[2].data();
  for (const auto& [inner, outer] : kind.batches) {
    outer.gather(z, part);
    for (std::size_t i = 0; i < kind.outer_places.size(); ++i) all[kind.outer_places[i]] = part[i];
    inner.gather(z, part);
    map_inner(kind, &Axis::to_modes, part, spare);
    for (std::size_t i = 0; i < kind.inner_places.size(); ++i) all[kind.inner_places[i]] = part[i];
    for_each_line(kind.axes, size, [&](const Axis& axis, int start, int stride) {
      const P first = all[start], second = all[start + stride];
      P* mode = all + start + stride;
      for (const auto& [a, b] : axis.blending) *(mode += stride) -= a * first + b * second;
    });
    for (std::size_t i = 0; i < kind.inner_places.size(); ++i) part[i] = all[kind.inner_places[i]];
    inner.scatter(-1, part, z);
  }
}

void TensorSmoother::to_new_basis(const Kind& kind, float* r) const {
  const int size = static_cast<int>(kind.inner_places.size() + kind.outer_places.size());
  P *all = work_[0].data(), *part = work_[1].data(), *spare = work_[2].data();
  for (const auto& [inner, outer] : kind.batches) {
    inner.gather(r, part);
    for (const int place : kind.outer_places) all[place] = P{};
    for (std::size_t i = 0; i < kind.inner_places.size(); ++i) all[kind.inner_places[i]] = part[i];
    map_inner(kind, &Axis::to_eigenfunctions, part, spare);
    inner.scatter(-1, part, r);
    for_each_line(kind.axes, size, [&](const Axis& axis, int start, int stride) {
      P first = all[start], second = all[start + stride];
      const P* mode = all + start + stride;
      for (const auto& [a, b] : axis.blending) {
        first -= a * *(mode += stride);
        second -= b * *mode;
      }
      all[start] = first;
      all[start + stride] = second;
    });
    for (std::size_t i = 0; i < kind.outer_places.size(); ++i) part[i] = all[kind.outer_places[i]];
    outer.scatter_add(-1, part, r);
  }
}

void TensorSmoother::to_new_basis(std::span<float> r) const {
  for (auto kind = kinds_.rbegin(); kind != kinds_.rend(); ++kind)
    for (int c = 0; c < numbering_.components(); ++c) to_new_basis(kind->second, r.data() + c);
}

void TensorSmoother::scale(std::span<float> r) const {
  numbering_.halo().combine(r, MPI_SUM);
  std::ranges::transform(r, inverse_diagonal_, r.begin(), std::multiplies());
}

void TensorSmoother::to_old_basis(std::span<float> z) const {
  for (const auto& [key, kind] : kinds_)
    for (int c = 0; c < numbering_.components(); ++c) to_old_basis(kind, z.data() + c);
}

void TensorSmoother::apply(std::span<float> r) const {
  to_new_basis(r);
  scale(r);
  to_old_basis(r);
}

Dense TensorSmoother::change_on_line(int degree) {
  const LineBasis& line = line_basis(degree);
  Dense change(degree + 1, degree + 1);
  change(0, 0) = change(1, 1) = 1;
  copy(line.blending, change.block(2, 0, degree - 1, 2));
  copy(line.eigenfunctions, change.block(2, 2, degree - 1, degree - 1));
  return change;
}

}  // namespace lobatto::detail
