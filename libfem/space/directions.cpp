#include <lobatto/space/directions.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/element/selection.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

Element orientation_of(const Mesh& mesh, Index cell) {
  Element element{mesh.cell_shape(cell)};
  const ReferenceCell& reference = reference_cell(element.shape);
  if (reference.is_simplex()) return element;
  std::array<GlobalId, max_cell_vertices> ids{};
  const auto vertices = std::span(ids).first(reference.vertex_count());
  std::ranges::transform(mesh.cell_entities(cell).first(vertices.size()), ids.begin(),
                         [&](Index vertex) { return vertex_order(mesh, vertex); });
  for (std::size_t v = 0; v < vertices.size(); ++v)
    element.order[v] = std::ranges::count_if(vertices, [&](GlobalId other) { return other < ids[v]; });
  return element;
}

void agree(const Mesh& mesh, std::vector<ModeSet>& sets, MPI_Op op) {
  std::vector<Index> numbers;
  numbers.reserve(4 * sets.size());
  for (const ModeSet& set : sets) numbers.insert(numbers.end(), {set.along[0], set.along[1], set.along[2], set.total});
  joined_halo(mesh).widened(4).combine(std::span(numbers), op);
  auto next = numbers.begin();
  for (ModeSet& set : sets)
    for (std::uint8_t* degree : {&set.along[0], &set.along[1], &set.along[2], &set.total}) *degree = *next++;
}

std::vector<ModeSet> hulls(const Mesh& mesh, std::vector<ModeSet> sets) {
  std::array<ModeSet, max_cell_entities> in_cell;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Element element = orientation_of(mesh, cell);
    const ReferenceCell& reference = reference_cell(element.shape);
    const auto entities = mesh.cell_entities(cell);
    for (int e = reference.first[1]; e < reference.entity_count(); ++e) {
      const Frame frame(element, e);
      ModeSet& set = sets[entities[e]];
      for (const int part : reference.entities[e].closure) {
        if (part < reference.first[1] || part == e) continue;
        // In a pyramid, an edge does not tell in which direction of the base it runs.
        if (element.shape == Shape::pyramid && frame.size() == 2) {
          const bool is_first = dot(reference.tangent(part, 0), reference.tangent(e, 0)) != 0;
          ModeSet edge{.total = in_cell[part].total};
          edge.along[is_first != square_frame(element, reference.entities[e].vertices).transposed ? 0 : 1] = edge.total;
          set = join(set, edge);
        } else {
          set = join(set, frame.from_cell(in_cell[part]));
        }
      }
      in_cell[e] = frame.to_cell(set);
    }
  }
  return sets;
}

ModeSet cell_hull(const Space& space, Index cell) {
  const Element element = orientation_of(space.mesh(), cell);
  const auto entities = space.mesh().cell_entities(cell);
  ModeSet hull;
  for (int e = reference_cell(element.shape).first[1]; e < std::ssize(entities); ++e)
    hull = join(hull, Frame(element, e).to_cell(space.mode_sets()[entities[e]]));
  return hull;
}

Space space_of(const Mesh& mesh, std::vector<ModeSet> sets, const SpaceOptions& options, bool isotropic) {
  if (!isotropic) return Space::from_entity_modes(mesh, std::move(sets), options);
  std::vector<int> degrees(sets.size());
  std::ranges::transform(sets, degrees.begin(), [&](const ModeSet& set) {
    return options.polynomials == Polynomials::tensor ? highest(set) : std::min<int>(set.total, highest_element_degree);
  });
  return {mesh, std::move(degrees), options};
}

Space with_options(const Space& space, const SpaceOptions& options) {
  if (space.is_isotropic()) return {space.mesh(), space.degrees(), options};
  return Space::from_entity_modes(space.mesh(), space.mode_sets(), options);
}

std::span<const int> places_in(const Space& from, Index entity, const Space& to, Index its_entity) {
  const Shape shape = from.mesh().entity_shape(entity);
  const ModeSet &set = from.mode_sets()[entity], &within = to.mode_sets()[its_entity];
  if (direction_count(shape) > 1 && !(from.is_isotropic() && to.is_isotropic()))
    return places_of(shape, set, within, from.options().polynomials);
  // Otherwise the shorter list begins the longer.
  thread_local std::vector<int> places;
  places.assign(from.first_mode(entity + 1) - from.first_mode(entity), -1);
  const auto shared =
      std::min<std::ptrdiff_t>(std::ssize(places), to.first_mode(its_entity + 1) - to.first_mode(its_entity));
  std::iota(places.begin(), places.begin() + shared, 0);
  return places;
}

std::array<int, 3> nearest_axes(const Mesh& mesh, Index cell) {
  const Point centre = reference_cell(mesh.cell_shape(cell)).centre();
  MappedPoints mapped;
  mesh.map(cell, std::span(&centre, 1), mapped);
  const Matrix3 tangents = transpose(mapped.jacobians[0]);
  std::array axes{0, 1, 2}, best = axes;
  double most = -1;
  do {
    double fit = 0;
    for (int a = 0; a < mesh.dimension(); ++a) fit += std::abs(tangents[a][axes[a]]) / norm(tangents[a]);
    if (fit > most + 1e-9) std::tie(most, best) = std::pair(fit, axes);
  } while (std::next_permutation(axes.begin(), axes.begin() + mesh.dimension()));
  return best;
}

}  // namespace lobatto::detail
