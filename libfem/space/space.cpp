#include <lobatto/space/space.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <map>
#include <optional>

#include <lobatto/core/error.hpp>
#include <lobatto/core/ragged.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/field_table.hpp>

namespace lobatto {

using namespace detail;

struct Space::Store {
  /// The singular vertex of a triangle, or the start of the singular side of a quadrilateral.
  struct Apex {
    int vertex;
    double exponent;
  };

  Mesh mesh;
  SpaceOptions options;
  std::vector<int> degrees;
  std::vector<ModeSet> sets;
  bool is_isotropic = true;
  std::map<Index, Apex> apexes;  ///< By the cell's entity.
  std::vector<Index> first_mode;
  GlobalId global_modes = 0;
  Index most_modes = 0;
  Halo halo;  ///< Over the modes.

  Ragged<Index> carriers;  ///< Only with side nodes.
  std::optional<FieldTable> field_table;

  static std::shared_ptr<Store> of_degrees(const Mesh& mesh, std::vector<int> degrees, const SpaceOptions& options);
  void find_apexes();
  void find_carriers();
};

namespace {

void check_degree(int degree, const Mesh& mesh, Index cell) {
  if (degree < 1 || degree > highest_element_degree)
    throw InputError(fmt::format("the degree is {} on {}; it must be from 1 to {}", degree, mesh.describe_cell(cell),
                                 highest_degree));
}

/// Each entity gets the least degree of its cells.
std::vector<int> least_degrees(const Mesh& mesh, const std::function<int(Index)>& degree_of) {
  std::vector<int> degrees(mesh.entity_count(), std::numeric_limits<int>::max());
  collectively(mesh.comm(), [&] {
    const Pointwise pointwise;
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const int degree = degree_of(cell);
      check_degree(degree, mesh, cell);
      for (const Index entity : mesh.cell_entities(cell)) degrees[entity] = std::min(degrees[entity], degree);
    }
  });
  joined_halo(mesh).combine(std::span(degrees), MPI_MIN);
  return degrees;
}

/// Raises faces and cells to the degrees of the entities that bound them.
void raise_upwards(const Mesh& mesh, std::vector<int>& degrees) {
  std::fill_n(degrees.begin(), mesh.first_entity(1), 1);
  joined_halo(mesh).combine(std::span(degrees), MPI_MAX);
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
      const auto entities = mesh.cell_entities(cell);
      for (int e = reference.first[1]; e < reference.entity_count(); ++e) {
        int& degree = degrees[entities[e]];
        check_degree(degree, mesh, cell);
        for (const int part : reference.entities[e].closure) degree = std::max(degree, degrees[entities[part]]);
      }
    }
  });
}

void check_set(const ModeSet& set, const Mesh& mesh, Index cell) {
  for (const int degree : set.along) check_degree(degree, mesh, cell);
  if (set.total == 0) check_degree(0, mesh, cell);
}

/// The set without the degrees that its shape lacks, and with no greater total than it can reach.
ModeSet trimmed(Shape shape, const ModeSet& set) {
  return shape == Shape::point ? mode_set(shape, {1, 1, 1}) : shifted(shape, set, 0, Polynomials::trunk);
}

/// The nearest vertex to a point on any rank, and its coincident copies.
std::vector<Index> vertices_at(const Mesh& mesh, const Point& x) {
  double nearest = std::numeric_limits<double>::infinity();
  for (Index v = 0; v < mesh.first_entity(1); ++v) nearest = std::min(nearest, norm(mesh.position(v) - x));
  nearest = min(mesh.comm(), nearest);
  if (nearest > 1e-8 * mesh.diameter())
    throw InputError(fmt::format("the singularity at {} is not at a vertex of the mesh; the nearest is {:.3g} away",
                                 to_string(x, mesh.dimension()), nearest));
  std::vector<Index> vertices;
  for (Index v = 0; v < mesh.first_entity(1); ++v)
    if (norm(mesh.position(v) - x) <= nearest + 1e-15 * norm(x)) vertices.push_back(v);
  return vertices;
}

}  // namespace

void Space::Store::find_apexes() {
  if (options.singular == Singular::none) return;
  std::map<Index, std::map<int, double>> exponents;  // By cell and its vertex.
  for (const Singularity& singularity : options.singularities) {
    if (!(singularity.exponent >= 0.05 && singularity.exponent <= 1))
      throw InputError(fmt::format("the singularity at {} has the exponent {}; it must be from 0.05 to 1",
                                   to_string(singularity.at, mesh.dimension()), singularity.exponent));
    for (const Index vertex : vertices_at(mesh, singularity.at))
      for (const Index cell : mesh.entity_cells(vertex))
        exponents[cell][local_entity(mesh, cell, vertex)] = singularity.exponent;
  }
  collectively(mesh.comm(), [&] {
    for (const auto& [cell, vertices] : exponents) {
      if (cell >= mesh.owned_cell_count()) break;
      const Shape shape = mesh.cell_shape(cell);
      const int first = vertices.begin()->first, last = vertices.rbegin()->first;
      const bool at_point = shape == Shape::triangle && vertices.size() == 1;
      const bool on_side = shape == Shape::quadrilateral && vertices.size() == 2 && last - first != 2;
      if (shape == Shape::triangle && !at_point)
        throw InputError(fmt::format("{} touches two singularities; refine the mesh", mesh.describe_cell(cell)));
      if (!at_point && !on_side)
        throw InputError(
            fmt::format("{} is a {} at a singularity, where singular elements need triangles; in 2D, "
                        "triangulate_around() makes them",
                        mesh.describe_cell(cell), to_string(shape)));
    }
  });
  for (const auto& [cell, vertices] : exponents) {
    const auto [vertex, exponent] =
        vertices.contains(0) && vertices.contains(3) ? *vertices.rbegin() : *vertices.begin();
    apexes[mesh.entity_of(cell)] = {vertex, exponent};
  }
}

void Space::Store::find_carriers() {
  if (!mesh.has_side_nodes()) return;
  if (any(mesh.comm(), std::ranges::any_of(degrees, [](int degree) { return degree > 1; })))
    throw InputError(
        "the mesh has hanging vertices or polygons, whose elements have degree 1 only; for a higher degree or an "
        "estimate, use split_side_nodes()");
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const Index entity : mesh.cell_entities(cell)) carriers.values.push_back(entity);
    for (const auto& side : mesh.side_nodes(cell)) carriers.values.push_back(side.vertex);
    carriers.end_row();
  }
}

Space::Space(const Mesh& mesh, int degree, const SpaceOptions& options)
    : Space(mesh, std::vector<int>(mesh.entity_count(), degree), options) {}

Space::Space(const Mesh& mesh, const std::function<int(const Point&)>& degree, const SpaceOptions& options)
    : Space(mesh, least_degrees(mesh, [&](Index cell) { return degree(vertex_mean(mesh, mesh.entity_of(cell))); }),
            options) {}

Space Space::from_cell_degrees(const Mesh& mesh, std::span<const int> degrees, const SpaceOptions& options) {
  if (any(mesh.comm(), std::ssize(degrees) != mesh.owned_cell_count()))
    throw InputError("a space needs one degree for each owned cell");
  return {mesh, least_degrees(mesh, [&](Index cell) { return degrees[cell]; }), options};
}

Space Space::from_cell_modes(const Mesh& mesh, std::span<const ModeSet> sets, const SpaceOptions& options) {
  if (any(mesh.comm(), std::ssize(sets) != mesh.owned_cell_count()))
    throw InputError("a space needs one set of modes for each owned cell");
  constexpr int p = highest_element_degree;
  std::vector least(mesh.entity_count(), mode_set(Shape::hexahedron, {p, p, p}, Polynomials::tensor));
  collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      check_set(sets[cell], mesh, cell);
      const Element element = orientation_of(mesh, cell);
      for (int e = 0; const Index entity : mesh.cell_entities(cell))
        least[entity] = meet(least[entity], Frame(element, e++).from_cell(sets[cell]));
    }
  });
  agree(mesh, least, MPI_MIN);
  return from_entity_modes(mesh, std::move(least), options);
}

Space Space::from_entity_modes(const Mesh& mesh, std::vector<ModeSet> sets, const SpaceOptions& options) {
  if (any(mesh.comm(), std::ssize(sets) != mesh.entity_count()))
    throw InputError("a space needs one set of modes for each local entity");
  if (!is_hierarchical(options.family) || options.singular != Singular::none ||
      options.polynomials == Polynomials::mid_edge || mesh.has_side_nodes())
    throw InputError(
        "degrees by direction need a hierarchical family with trunk or tensor polynomials, and no singular or "
        "side-node "
        "elements");
  check_fields(mesh, options);
  if (!std::ranges::all_of(options.fields, is_plain))
    throw InputError("lower or discontinuous fields need one degree on each entity, and not degrees by direction");
  agree(mesh, sets);
  std::vector<int> degrees(sets.size());
  collectively(mesh.comm(), [&] {
    for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
      if (entity >= mesh.first_entity(1)) check_set(sets[entity], mesh, mesh.entity_cells(entity)[0]);
      degrees[entity] = highest(sets[entity] = trimmed(mesh.entity_shape(entity), sets[entity]));
    }
  });
  raise_upwards(mesh, degrees);
  return Space(std::make_shared<Store>(Store{mesh, options, std::move(degrees), std::move(sets), false}));
}

std::shared_ptr<Space::Store> Space::Store::of_degrees(const Mesh& mesh, std::vector<int> degrees,
                                                       const SpaceOptions& options) {
  if (any(mesh.comm(), std::ssize(degrees) != mesh.entity_count()))
    throw InputError("a space needs one degree for each local entity");
  const int least = check_fields(mesh, options);
  for (int& degree : degrees) degree = degree < 1 ? degree : std::max(degree, least);
  raise_upwards(mesh, degrees);
  // A trunk velocity has too few modes inside squares and cubes to determine a pressure.
  SpaceOptions own = options;
  if (!std::ranges::all_of(own.fields, is_plain)) own.polynomials = Polynomials::tensor;
  std::vector<ModeSet> sets;
  sets.reserve(degrees.size());
  for (Index entity = 0; const int p : degrees)
    sets.push_back(mode_set(mesh.entity_shape(entity++), {p, p, p}, own.polynomials));
  return std::make_shared<Store>(Store{mesh, std::move(own), std::move(degrees), std::move(sets)});
}

Space::Space(const Mesh& mesh, std::vector<int> degrees, const SpaceOptions& options)
    : Space(Store::of_degrees(mesh, std::move(degrees), options)) {}

Space::Space(std::shared_ptr<Store> store) {
  Store& own = *store;
  store_ = std::move(store);
  const Mesh& mesh = own.mesh;
  own.find_apexes();
  own.find_carriers();

  GlobalId local = 0, owned = 0;
  own.first_mode.assign(1, 0);
  for (Index entity = 0; entity < mesh.entity_count(); ++entity) {
    const int count = own.is_isotropic ? modes_at(entity, own.degrees[entity])
                                       : lobatto::mode_count(mesh.entity_shape(entity), own.sets[entity]);
    own.first_mode.push_back(static_cast<Index>(local += count));
    if (mesh.owns(entity)) owned += count;
  }
  const GlobalId most = max(mesh.comm(), local);
  if (most > std::numeric_limits<Index>::max())
    throw InputError(
        fmt::format("one rank would hold {} modes, too many for its 32-bit indices; use more ranks", most));
  own.most_modes = static_cast<Index>(most);
  own.global_modes = sum(mesh.comm(), owned);
  own.halo = mesh.halo().expanded(own.first_mode);
  if (!std::ranges::all_of(own.options.fields, is_plain)) own.field_table.emplace(*this);
}

const Mesh& Space::mesh() const { return store_->mesh; }
const SpaceOptions& Space::options() const { return store_->options; }
const std::vector<int>& Space::degrees() const { return store_->degrees; }
const std::vector<ModeSet>& Space::mode_sets() const { return store_->sets; }
bool Space::is_isotropic() const { return store_->is_isotropic; }
int Space::cell_degree(Index cell) const { return store_->degrees[mesh().entity_of(cell)]; }
Index Space::mode_count() const { return store_->first_mode.back(); }
GlobalId Space::global_mode_count() const { return store_->global_modes; }
Index Space::first_mode(Index entity) const { return store_->first_mode[entity]; }

int Space::modes_at(Index entity, int degree) const {
  const Singular singular = store_->apexes.contains(entity) ? options().singular : Singular::none;
  return lobatto::mode_count(mesh().entity_shape(entity), degree, options().polynomials, singular);
}

Element Space::element(Index cell) const {
  Element element = orientation_of(mesh(), cell);
  element.family = options().family;
  element.polynomials = options().polynomials;
  const auto entities = mesh().cell_entities(cell);
  for (std::size_t e = 0; e < entities.size(); ++e) element.degrees[e] = store_->degrees[entities[e]];
  for (std::size_t e = 0; !is_isotropic() && e < entities.size(); ++e) element.sets[e] = store_->sets[entities[e]];

  const ReferenceCell& reference = reference_cell(element.shape);
  if (const auto apex = store_->apexes.find(entities.back()); apex != store_->apexes.end()) {
    element.singular = options().singular;
    element.apex = apex->second.vertex;
    element.exponent = apex->second.exponent;
  }
  for (const auto& side : mesh().side_nodes(cell))
    element.side_nodes.push_back({side.edge - reference.first[1], side.fraction});
  if (!element.side_nodes.empty())
    for (const Index v : carriers(cell))
      if (v < mesh().first_entity(1)) element.corners.push_back({mesh().position(v)[0], mesh().position(v)[1]});
  element.design = options().design;
  return element;
}

std::span<const Index> Space::carriers(Index cell) const {
  return mesh().has_side_nodes() ? store_->carriers[cell] : mesh().cell_entities(cell);
}

void Space::cell_modes(Index cell, std::vector<Index>& modes) const {
  modes.clear();
  for (const Index entity : carriers(cell))
    for (Index mode = first_mode(entity); mode < first_mode(entity + 1); ++mode) modes.push_back(mode);
}

Halo Space::halo(int components) const { return store_->halo.widened(components); }
std::span<const Index> Space::first_modes() const { return store_->first_mode; }
Index Space::most_modes() const { return store_->most_modes; }
const FieldTable* Space::field_table() const { return store_->field_table ? &*store_->field_table : nullptr; }

}  // namespace lobatto
