#include "case/case_periodic.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/crossings.hpp>
#include <lobatto/mesh/periodic.hpp>
#include <lobatto/mesh/side_nodes.hpp>

#include "case/selections.hpp"

namespace lobatto::driver {
namespace {

/// The other side of an entry, whose keys stand for `on` and `where`.
Selection select_like(const Value& entry, const Formulas& formulas, Mesh& mesh) {
  const Value *group = entry.find("like"), *formula = entry.find("like_where");
  if ((group == nullptr) == (formula == nullptr))
    entry.fail(R"(give either like = "group" or like_where = "formula", to say which side this one repeats)");
  Value other = entry;
  other.items = {group != nullptr ? *group : *formula};
  other.items[0].key = group != nullptr ? "on" : "where";
  return select(other, Mesh::Among::boundary_facets, formulas, mesh);
}

std::vector<double> read_jump(const Value& jump, const Formulas& formulas, int components) {
  if (jump.kind != Value::Kind::list && (components == 1 || formulas.number(jump) == 0)) return {formulas.number(jump)};
  if (jump.kind != Value::Kind::list || std::ssize(jump.items) != components)
    jump.expected(components == 1 ? "a number" : fmt::format("a list of {} numbers", components));
  std::vector<double> values(components);
  std::ranges::transform(jump.items, values.begin(), [&](const Value& item) { return formulas.number(item); });
  return values;
}

}  // namespace

Mesh with_periods(const Value& settings, const Formulas& formulas, Mesh mesh, Console& console) {
  if (const std::size_t count = detail::periods_of(mesh).size(); count > 0)
    console.say(fmt::format("the mesh file joins {} pair{} of sides as periodic", count, count == 1 ? "" : "s"));
  for (const Value* entry : settings.tables("periodic")) {
    entry->allow({"on", "where", "like", "like_where", "jump", "angle", "axis"});
    mesh = split_side_nodes(mesh);
    Period period{select(*entry, Mesh::Among::boundary_facets, formulas, mesh), select_like(*entry, formulas, mesh)};
    if (const Value* angle = entry->find("angle")) period.angle = formulas.number(*angle);
    if (const Value* axis = entry->find("axis")) {
      if (entry->find("angle") == nullptr) axis->fail("it is the axis of a rotation, so give an angle too");
      period.axis = formulas.point(*axis, 3);
    }
    mesh = blaming(*entry, [&] { return periodic(mesh, {period}); });
  }
  for (const Value* entry : settings.tables("boundary"))
    if (const Value* on = entry->find("on"); on != nullptr && on->is("*") && detail::is_periodic(mesh))
      console.warn(on->place() + R"(: "*" holds the periodic sides too; to leave them free, name the other groups)");
  return mesh;
}

Problem with_jumps(const Value& settings, const Formulas& formulas, Mesh mesh, Problem problem) {
  for (const Value* entry : settings.tables("periodic")) {
    const Value* jump = entry->find("jump");
    if (jump == nullptr) continue;
    const Selection on = select(*entry, Mesh::Among::boundary_facets, formulas, mesh);
    for (int c = 0; const double value : read_jump(*jump, formulas, problem.components()))
      problem.prescribe_jump(on, value, c++);
    blaming(*jump, [&] { return detail::Crossings(problem, mesh); });
  }
  return problem;
}

}  // namespace lobatto::driver
