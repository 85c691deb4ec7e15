#include "python/bindings/elements.hpp"

#include <lobatto/core/formula.hpp>
#include <lobatto/element/design.hpp>
#include <lobatto/element/nodal.hpp>
#include <lobatto/element/polygon.hpp>
#include <lobatto/element/symmetric_rules.hpp>

#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

struct SharedDesign {
  std::shared_ptr<const Design> design;
};

SharedDesign make_design(const std::vector<std::tuple<std::string, int, Rows, bool>>& nodes,
                         const std::vector<Formula>& radial, bool wachspress) {
  const auto design = std::make_shared<Design>();
  for (const auto& [shape, degree, points, product] : nodes)
    design->nodes.push_back({shape_of(shape), degree, points_of(points), product});
  for (const Formula& f : radial)
    design->radial.emplace_back([f, slope = f.derivative(0)](const Dual<1>& r) {
      Dual<1> result = f({r.value, 0, 0});
      result.slope[0] = slope({r.value, 0, 0}) * r.slope[0];
      return result;
    });
  design->wachspress = wachspress;
  return {design};
}

int checked_degree(int degree) {
  if (degree < 1 || degree > highest_element_degree)
    throw InputError("a degree is " + std::to_string(degree) + "; expected 1 to " +
                     std::to_string(highest_element_degree));
  return degree;
}

Element make_element(const std::string& shape, const std::vector<int>& degrees, nb::handle options) {
  const ReferenceCell& cell = reference_cell(shape_of(shape));
  if (degrees.size() != 1 && std::ssize(degrees) != cell.entity_count())
    throw InputError("expected one degree, or one for each of the " + std::to_string(cell.entity_count()) +
                     " entities of a " + shape);
  Element element = uniform_element(cell.shape, checked_degree(degrees.back()));
  for (int e = cell.vertex_count(); e < std::ssize(degrees); ++e) element.degrees[e] = checked_degree(degrees[e]);
  for (int e = 0; e < cell.entity_count(); ++e)
    for (const int part : cell.entities[e].closure)
      if (element.degrees[part] > element.degrees[e])
        throw InputError("the degrees of an element must not fall from an edge to its faces, or to the cell");
  Keys keys(options, "Element");
  read_kind(keys, element);
  int apex = 0;
  keys.read("apex", apex);
  element.apex = within(apex, cell.vertex_count(), "vertex");
  keys.read("exponent", element.exponent);
  return element;
}

/// Rules are kept for good, so a slip must not fill the memory.
int rule_degree(int degree) {
  if (degree < 0 || degree > 200)
    throw InputError("a rule of degree " + std::to_string(degree) + " is asked for; expected 0 to 200");
  return degree;
}

nb::tuple tuple_of(const Quadrature& rule) { return nb::make_tuple(array_of(rule.points), array_of(rule.weights)); }

}  // namespace

ModeSet mode_set_of(const SetPair& given) {
  ModeSet set{.total = static_cast<std::uint8_t>(within(given.second, 3 * highest_element_degree + 1, "total degree"))};
  for (int k = 0; k < 3; ++k) set.along[k] = checked_degree(given.first[k]);
  return set;
}

std::shared_ptr<const Design> read_design(Keys& keys) {
  SharedDesign shared;
  keys.read("design", shared);
  return shared.design;
}

void bind_elements(nb::module_& module) {
  const nb::class_<SharedDesign> design(module, "Design");
  module.def("design", make_design);

  nb::class_<Element>(module, "Element")
      .def_prop_ro("shape", [](const Element& element) { return std::string(to_string(element.shape)); })
      .def_prop_ro("degrees",
                   [](const Element& element) {
                     const auto begin = element.degrees.begin();
                     return std::vector<int>(begin, begin + reference_cell(element.shape).entity_count());
                   })
      .def("tabulate",
           [](const Element& element, const Rows& x) { return columns_of(tabulate(element, points_of(x)).table); })
      .def("nodes", [](const Element& element) { return array_of(nodes(element)); });
  module.def("element", make_element);

  nb::class_<Polygon>(module, "Polygon")
      .def("tabulate",
           [](const Polygon& polygon, const Rows& x) { return columns_of(polygon.tabulate(points_of(x)).table); })
      .def("rule", [](const Polygon& polygon, int degree) { return tuple_of(polygon.rule(rule_degree(degree))); });
  module.def("polygon", [](const Rows& corners, const std::vector<std::pair<int, double>>& given) {
    std::vector<SideNode> side_nodes;
    for (const auto& [edge, fraction] : given) side_nodes.push_back({edge, fraction});
    return Polygon(points_of(corners), side_nodes);
  });

  module.def("reference_cell", [](const std::string& shape) {
    const ReferenceCell& cell = reference_cell(shape_of(shape));
    nb::list entities;
    for (const ReferenceEntity& entity : cell.entities) entities.append(entity.vertices);
    return nb::make_tuple(cell.dimension, cell.measure, array_of(cell.vertices), entities);
  });
  module.def("quadrature", [](const std::string& shape, int degree) {
    return tuple_of(quadrature(shape_of(shape), rule_degree(degree)));
  });
  module.def("named_quadrature", [](const std::string& name) { return tuple_of(named_quadrature(name)); });
  module.def("mode_set", [](const std::string& shape, const std::array<int, 3>& degrees, const std::string& kind) {
    for (const int degree : degrees) checked_degree(degree);
    const auto polynomials = static_cast<Polynomials>(choice(kind, polynomials_names, "polynomials"));
    return pair_of(mode_set(shape_of(shape), degrees, polynomials));
  });
}

}  // namespace lobatto::python
