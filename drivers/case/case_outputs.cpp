#include "case/case_outputs.hpp"

#include <fmt/format.h>

#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/fracture.hpp>

#include "case/selections.hpp"

namespace lobatto::driver {
namespace {

const Words scalar_quantities{"value",    "gradient_x", "gradient_y",          "gradient_z",
                              "integral", "flux",       "singular_coefficient"};
const Words elastic_quantities{"value",      "value_x",    "value_y",    "value_z",    "stress_xx",
                               "stress_yy",  "stress_zz",  "stress_xy",  "stress_xz",  "stress_yz",
                               "von_mises",  "integral_x", "integral_y", "integral_z", "reaction_x",
                               "reaction_y", "reaction_z", "K_I",        "K_II",       "J"};

/// The component that a quantity such as "value_y" names, and 0 for one without.
int axis_of(const Value& quantity, int dimension) {
  const std::string& word = quantity.text;
  if (word.size() < 2 || word[word.size() - 2] != '_' || word.back() < 'x') return 0;
  if (word.back() - 'x' >= dimension)
    quantity.fail(fmt::format("a mesh of dimension {} has no axis {}", dimension, word.back()));
  return word.back() - 'x';
}

void refuse_keys(const Value& entry, const Words& keys) {
  for (const std::string_view key : keys)
    if (const Value* value = entry.find(key))
      value->fail(fmt::format("has no meaning for the quantity {}", entry.at("quantity").written()));
}

Functional over_selection(const Value& entry, const Formulas& formulas, Mesh& mesh) {
  refuse_keys(entry, {"at", "radius"});
  const std::string& word = entry.at("quantity").text;
  const int axis = axis_of(entry.at("quantity"), mesh.dimension());
  const bool integral = word.starts_with("integral");
  if (integral && entry.find("on") == nullptr && entry.find("where") == nullptr) return cell_integral({}, axis);
  if (integral && names_cells(entry, mesh))
    return cell_integral(select(entry, Mesh::Among::cells, formulas, mesh), axis);
  const Selection facets = select_entities(entry, formulas, mesh);
  return integral ? facet_integral(facets, axis) : word == "flux" ? boundary_flux(facets) : reaction(facets, axis);
}

Functional at_tip(const Value& entry, const Formulas& formulas, const Physics& physics, const Point& x) {
  TipDomain domain{x};
  if (const Value* radius = entry.find("radius")) domain.radius = formulas.positive(*radius);
  const Value& quantity = entry.at("quantity");
  return blaming(quantity, [&] {
    if (quantity.is("singular_coefficient")) return singular_coefficient(domain);
    const auto& body = std::get<Elasticity>(physics);
    if (quantity.is("J")) return energy_release_rate(body, domain);
    return stress_intensity(body, domain, quantity.is("K_I") ? CrackMode::opening : CrackMode::sliding);
  });
}

Functional displacement_magnitude(const Point& x, int dimension) {
  const auto magnitude = [](const auto&, const auto& u, const auto&) { return norm(u); };
  return dimension == 2 ? at_point<2>(x, magnitude) : at_point<3>(x, magnitude);
}

Functional at_position(const Value& entry, const Formulas& formulas, const Physics& physics, const Point& x,
                       int dimension) {
  refuse_keys(entry, {"on", "where"});
  const std::string& word = entry.at("quantity").text;
  if (word.starts_with("K_") || word == "J" || word == "singular_coefficient")
    return at_tip(entry, formulas, physics, x);
  refuse_keys(entry, {"radius"});
  const int axis = axis_of(entry.at("quantity"), dimension);
  if (word == "value" && std::holds_alternative<Elasticity>(physics)) return displacement_magnitude(x, dimension);
  if (word.starts_with("value")) return point_value(x, axis);
  if (word.starts_with("gradient")) return point_gradient(x, axis);
  const auto& body = std::get<Elasticity>(physics);
  return word == "von_mises" ? von_mises(body, x) : stress(body, x, word[word.size() - 2] - 'x', word.back() - 'x');
}

}  // namespace

std::vector<Output> read_outputs(const Value& settings, const Formulas& formulas, const Physics& physics, Mesh& mesh) {
  std::vector<Output> outputs;
  for (const Value* entry : settings.tables("output")) {
    const Value& quantity = entry->at("quantity");
    quantity.choice(std::holds_alternative<Elasticity>(physics) ? elastic_quantities : scalar_quantities);
    const Value& name = entry->find("name") != nullptr ? entry->at("name") : quantity;
    if (name.string().empty()) name.expected("a name that is not empty");
    for (const Output& other : outputs)
      if (other.name == name.text)
        name.fail(fmt::format("{} is already the name of {}", name.written(), other.entry->place()));
    if (quantity.text.starts_with("integral") || quantity.text.starts_with("reaction") || quantity.is("flux")) {
      outputs.push_back({name.text, over_selection(*entry, formulas, mesh), entry});
    } else {
      const Point x = formulas.point(entry->at("at"), mesh.dimension());
      outputs.push_back({name.text, at_position(*entry, formulas, physics, x, mesh.dimension()), entry, x});
    }
  }
  return outputs;
}

void check_points(const std::vector<Output>& outputs, const Mesh& mesh) {
  for (const Output& output : outputs)
    if (output.at && detail::all(mesh.comm(), locate(mesh, *output.at).empty()))
      output.entry->at("at").fail(
          fmt::format("the point {} lies outside the mesh", to_string(*output.at, mesh.dimension())));
}

}  // namespace lobatto::driver
