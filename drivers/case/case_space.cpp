#include "case/case_space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/adapt/adapt.hpp>
#include <lobatto/mesh/crack.hpp>
#include <lobatto/mesh/refine.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/directions.hpp>

namespace lobatto::driver {
namespace {

constexpr int default_degree = 2;
constexpr int most_refinements = 30;
using detail::well_conditioned_degree;

std::vector<int> cell_degrees(const Value* degree, const Formulas& formulas, const Mesh& mesh) {
  std::vector<int> degrees(mesh.owned_cell_count(), default_degree);
  if (degree == nullptr) return degrees;
  const Formula formula = formulas.formula(*degree);
  detail::collectively(mesh.comm(), [&] {
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
      const double p = std::floor(formula(detail::vertex_mean(mesh, mesh.entity_of(cell))));
      if (!(p >= 1 && p <= highest_degree))
        degree->fail(fmt::format("expected a degree from 1 to {}, but it is {} in {}", highest_degree, p,
                                 mesh.describe_cell(cell)));
      degrees[cell] = static_cast<int>(p);
    }
  });
  return degrees;
}

/// Each direction of a cell takes the degree of the axis of space that it runs most nearly along. A simplex, which has
/// one direction, takes the highest.
std::vector<ModeSet> cell_sets(const std::vector<std::vector<int>>& by_axis, const Mesh& mesh,
                               Polynomials polynomials) {
  std::vector<ModeSet> sets;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const std::array<int, 3> axes = detail::nearest_axes(mesh, cell);
    std::array degrees{1, 1, 1};
    for (int a = 0; a < mesh.dimension(); ++a) {
      int& degree = degrees[detail::direction_of_axis(mesh.cell_shape(cell), a)];
      degree = std::max(degree, by_axis[axes[a]][cell]);
    }
    sets.push_back(mode_set(mesh.cell_shape(cell), degrees, polynomials));
  }
  return sets;
}

/// The degree, if it is the same in all cells and directions, and else 1.
int least_degree(const Value* degree, const Formulas& formulas) {
  if (degree == nullptr) return default_degree;
  if (degree->kind == Value::Kind::list) return 1;
  const double p = std::floor(formulas.formula(*degree).constant().value_or(1));
  if (!(p >= 1 && p <= highest_degree)) degree->expected(fmt::format("a degree from 1 to {}", highest_degree));
  return static_cast<int>(p);
}

Family read_family(const Value& settings, const Formulas& formulas, int highest, Console& console) {
  if (const Value* family = settings.find("space", "family"))
    return static_cast<Family>(family->choice({"szabo-babuska", "orthogonal", "lagrange", "lagrange-equispaced"}));
  double reach = highest;
  if (const Value* values = settings.find("study", "degrees"))
    for (const Value& value : values->list()) reach = std::max(reach, formulas.number(value));
  if (reach <= well_conditioned_degree) return Family::szabo_babuska;
  console.say(fmt::format("Degrees may exceed {}, so the orthogonal family is used.", well_conditioned_degree));
  return Family::orthogonal;
}

/// The vertex of the mesh that is meant by a point, which may have been typed with fewer digits.
Point vertex_at(const Value& at, const Point& x, const Mesh& mesh) {
  Point nearest{HUGE_VAL, 0, 0};
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    if (norm(mesh.position(vertex) - x) < norm(nearest - x)) nearest = mesh.position(vertex);
  MPI_Bcast(nearest.entries, 3, MPI_DOUBLE, detail::rank_of_max(mesh.comm(), -norm(nearest - x)), mesh.comm());
  if (norm(nearest - x) > 1e-6 * mesh.diameter())
    at.fail(fmt::format("{} is no vertex of the mesh as given; the nearest is {}", at.written(),
                        to_string(nearest, mesh.dimension())));
  return nearest;
}

}  // namespace

std::vector<Singularity> read_singularities(const Value& settings, const Formulas& formulas, const Mesh& mesh) {
  std::vector<Singularity> singularities;
  const auto add = [&](const Point& x, double exponent) {
    if (std::none_of(singularities.begin(), singularities.end(),
                     [&](const Singularity& known) { return known.at == x; }))
      singularities.push_back({x, exponent});
  };
  for (const Value* entry : settings.tables("singularity"))
    add(vertex_at(entry->at("at"), formulas.point(entry->at("at"), mesh.dimension()), mesh),
        formulas.positive(entry->at("exponent")));
  if (mesh.dimension() == 2)
    for (const CrackTip& tip : crack_tips(mesh)) add(tip.position, 0.5);
  return singularities;
}

Space read_space(const Value& settings, const Formulas& formulas, Mesh mesh,
                 const std::vector<Singularity>& singularities, int degree_limit, const Memory& memory,
                 Console& console) {
  SpaceOptions options;
  if (const Value* value = settings.find("space", "polynomials"))
    options.polynomials = static_cast<Polynomials>(value->choice({"trunk", "tensor", "mid-edge"}));
  const Value* singular = settings.find("space", "singular");
  if (singular != nullptr)
    options.singular = static_cast<Singular>(singular->choice({"none", "semi-radial", "quarter-point", "power"}));
  const Value* degree = settings.find("space", "degree");
  const int least = least_degree(degree, formulas);

  if (const Value* value = settings.find("mesh", "refine")) {
    const int times = static_cast<int>(formulas.integer(*value, 0, most_refinements));
    if (times > 0) {
      memory.require(mesh, times, least, *value);
      console.progress("refining the mesh");
      mesh = refine(mesh, times);
    }
  }
  if (singular != nullptr && options.singular != Singular::none) {
    if (mesh.dimension() != 2)
      singular->fail("singular elements exist in two dimensions only; use the strategy \"hp\"");
    if (singularities.empty()) singular->fail("the mesh has no crack tip, and the case has no [[singularity]]");
    options.singularities = singularities;
    std::vector<Point> points(singularities.size());
    std::transform(singularities.begin(), singularities.end(), points.begin(),
                   [](const Singularity& s) { return s.at; });
    mesh = triangulate_around(mesh, points);
  } else if (settings.find("singularity") != nullptr && settings.find("study") == nullptr) {
    console.warn(settings.at("singularity").place() + ": it changes no element unless space.singular is set");
  }

  const bool by_axis = degree != nullptr && degree->kind == Value::Kind::list;
  if (by_axis && std::ssize(degree->items) != mesh.dimension())
    degree->expected(fmt::format("one degree, or a list of one for each of the {} axes", mesh.dimension()));
  std::vector<std::vector<int>> degrees;
  int highest = 1;
  for (int axis = 0; axis < (by_axis ? mesh.dimension() : 1); ++axis)
    for (const int p : degrees.emplace_back(cell_degrees(by_axis ? &degree->items[axis] : degree, formulas, mesh)))
      highest = std::max(highest, p);
  options.family = read_family(settings, formulas, std::max(detail::max(mesh.comm(), highest), degree_limit), console);
  const Value& table = settings.find("space") != nullptr ? settings.at("space") : settings.at("mesh");
  Space space = blaming(table, [&] {
    return by_axis ? Space::from_cell_modes(mesh, cell_sets(degrees, mesh, options.polynomials), options)
                   : Space::from_cell_degrees(mesh, degrees[0], options);
  });
  memory.require(space, degree != nullptr ? *degree : table);
  return space;
}

}  // namespace lobatto::driver
