#include <lobatto/physics/elasticity.hpp>
#include <lobatto/physics/fracture.hpp>
#include <lobatto/physics/scalar.hpp>

#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

/// A selection with the keys that hold there.
using Places = std::vector<std::pair<On, nb::dict>>;

template <class T>
void read_one(Keys& keys, const char* key, T& value) {
  std::vector<Coefficient> entries;
  keys.read(key, entries);
  if (entries.size() > 1) throw InputError(key + (" has " + std::to_string(entries.size())) + " entries; expected one");
  if (!entries.empty()) value = entries[0];
}

void read_keys(nb::handle given, ScalarEquation::Material& material) {
  Keys keys(given, "a scalar material");
  keys.read("diffusion", material.diffusion);
  keys.read("velocity", material.velocity);
  read_one(keys, "reaction", material.reaction);
  read_one(keys, "source", material.source);
  read_one(keys, "capacity", material.capacity);
  keys.read("exact_source", material.exact_source);
  keys.finish();
}

void read_keys(nb::handle given, ScalarEquation::Boundary& boundary) {
  Keys keys(given, "a scalar boundary");
  read_one(keys, "value", boundary.value);
  read_one(keys, "flux", boundary.flux);
  read_one(keys, "robin", boundary.robin);
  keys.read("exact_flux", boundary.exact_flux);
  keys.finish();
  if (boundary.value && nb::len(given) > 1) throw InputError("a boundary with a value cannot have a flux or robin too");
}

void read_keys(nb::handle given, Elasticity::Material& material) {
  Keys keys(given, "an elastic material");
  read_one(keys, "young", material.young);
  read_one(keys, "poisson", material.poisson);
  keys.read("stiffness", material.stiffness);
  read_one(keys, "thickness", material.thickness);
  read_one(keys, "density", material.density);
  keys.read("body_force", material.body_force);
  read_one(keys, "expansion", material.expansion);
  read_one(keys, "temperature", material.temperature);
  keys.read("exact_body_force", material.exact_body_force);
  keys.finish();
}

void read_keys(nb::handle given, Elasticity::Boundary& boundary) {
  Keys keys(given, "an elastic boundary");
  std::vector<std::optional<Coefficient>> value;
  keys.read("value", value);
  if (value.size() > 3) throw InputError("value has more than three entries; expected one for each axis");
  std::ranges::copy(value, boundary.value.begin());
  keys.read("symmetry", boundary.symmetry);
  keys.read("traction", boundary.traction);
  read_one(keys, "pressure", boundary.pressure);
  keys.read("spring", boundary.spring);
  read_one(keys, "normal_spring", boundary.normal_spring);
  keys.read("force", boundary.force);
  keys.read("exact_traction", boundary.exact_traction);
  keys.finish();
}

template <class Physics>
Physics stated(nb::handle material, const Places& regions, const Places& boundaries) {
  Physics physics;
  read_keys(material, physics.material);
  for (const auto& [on, keys] : regions) {
    physics.regions.push_back({selection_of(on)});
    read_keys(keys, physics.regions.back().material);
  }
  for (const auto& [on, keys] : boundaries) {
    physics.boundaries.push_back({selection_of(on)});
    read_keys(keys, physics.boundaries.back());
  }
  return physics;
}

template <class Physics>
void bind_class(nb::module_& module, const char* name) {
  const nb::class_<Physics> type(module, name);
  module.def("make_problem", [](const Physics& physics, const Mesh& mesh) { return make_problem(physics, mesh); });
  module.def("make_mass", [](const Physics& physics, const Mesh& mesh) { return make_mass(physics, mesh); });
}

}  // namespace

void bind_physics(nb::module_& module) {
  bind_class<ScalarEquation>(module, "ScalarEquation");
  bind_class<Elasticity>(module, "Elasticity");
  module.def("scalar_equation", [](nb::handle material, const Places& regions, const Places& boundaries,
                                   const std::vector<Formula>& exact) {
    auto equation = stated<ScalarEquation>(material, regions, boundaries);
    if (exact.size() > 1) throw InputError("exact has several entries; a scalar equation takes one");
    if (!exact.empty()) equation.exact = exact[0];
    return equation;
  });
  module.def("elasticity", [](const std::string& model, nb::handle material, const Places& regions,
                              const Places& boundaries, const std::vector<Formula>& exact) {
    auto body = stated<Elasticity>(material, regions, boundaries);
    const Words models{"plane-stress", "plane-strain", "axisymmetric", "solid"};
    body.model = static_cast<Elasticity::Model>(choice(model, models, "the model"));
    body.exact = exact;
    return body;
  });

  using Radius = std::optional<double>;
  module.def("stress",
             [](const Elasticity& body, const Triple& x, int i, int j) { return stress(body, point_of(x), i, j); });
  module.def("von_mises", [](const Elasticity& body, const Triple& x) { return von_mises(body, point_of(x)); });
  module.def("stress_intensity", [](const Elasticity& body, const Triple& tip, Radius radius, const std::string& mode) {
    const auto kind = static_cast<CrackMode>(choice(mode, {"opening", "sliding"}, "the mode"));
    return stress_intensity(body, {point_of(tip), radius}, kind);
  });
  module.def("energy_release_rate", [](const Elasticity& body, const Triple& tip, Radius radius) {
    return energy_release_rate(body, {point_of(tip), radius});
  });
  module.def("singular_coefficient", [](const Triple& corner, Radius radius) {
    return singular_coefficient({point_of(corner), radius});
  });
}

}  // namespace lobatto::python
