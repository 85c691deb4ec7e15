// Formulas, coefficients, problems and functionals.

#include "python/bindings/calls.hpp"
#include "python/bindings/parts.hpp"
#include "python/bindings/trace.hpp"

namespace lobatto::python {
namespace {

int make_node(Trace& trace, const std::string& name, std::vector<int> operands) {
  using enum detail::Operation;
  static const std::map<std::string, detail::Operation> operations{
      {"sin", sin},       {"cos", cos},      {"tan", tan},           {"asin", asin},
      {"acos", acos},     {"atan", atan},    {"sinh", sinh},         {"cosh", cosh},
      {"tanh", tanh},     {"exp", exp},      {"log", log},           {"sqrt", sqrt},
      {"abs", abs},       {"floor", floor},  {"add", add},           {"subtract", subtract},
      {"divide", divide}, {"power", power},  {"multiply", multiply}, {"atan2", atan2},
      {"min", min},       {"max", max},      {"less", less},         {"less_equal", less_equal},
      {"equal", equal},   {"select", select}};
  operands.resize(3);
  return trace.graph.make(operations.at(name), operands[0], operands[1], operands[2]);
}

void bind_formulas(nb::module_& module) {
  nb::class_<Formula>(module, "Formula")
      .def("at", &Formula::at)
      .def("derivative", &Formula::derivative)
      .def("evaluate", [](const Formula& formula, const Rows& rows) {
        std::vector<double> values(rows.shape(0));
        formula.evaluate(points_of(rows), {}, values);
        return array_of(values);
      });
  module.def("parse", [](const std::string& text, const std::map<std::string, std::string>& definitions) {
    return Formula::parse(text, {definitions});
  });

  const nb::class_<Coefficient> coefficient(module, "Coefficient");
  module.def("formula_coefficient", [](const Formula& formula) { return Coefficient(formula); });
  module.def("field_coefficient", [](const Field& field, int component) { return Coefficient(field, component); });
  module.def("function_coefficient", [](const nb::object& function) {
    return Coefficient([function](const Point& x) { return call_at(function, x); });
  });

  using Input = Trace::Input;
  nb::class_<Trace>(module, "Graph")
      .def(nb::init<>())
      .def("constant", [](Trace& trace, double value) { return trace.graph.constant(value); })
      .def("compiled", [](Trace& trace, const Formula& formula) { return trace.graph.insert(formula); })
      .def("coordinate", [](Trace& trace, int axis) { return trace.graph.coordinate(axis); })
      .def("normal", [](Trace& trace, int axis) { return trace.graph.normal(axis); })
      .def("state",
           [](Trace& trace, int entry) {
             return trace.input({Input::state, entry});
           })
      .def("cell_size", [](Trace& trace) { return trace.input({Input::cell_size}); })
      .def("datum",
           [](Trace& trace, int index, std::optional<int> axis) {
             return trace.input({axis ? Input::gradient : Input::value, index, axis.value_or(0)});
           })
      .def("add_coefficient", &Trace::add_coefficient)
      .def("make", make_node)
      .def("formula", &Trace::formula);
}

void add_term(Problem& problem, const Trace& trace, const std::vector<int>& entries, const On& on,
              const std::optional<On>& beside, bool must_be_linear) {
  Problem::Term term = trace.term(entries);
  if (must_be_linear && !term.options.linear)
    throw InputError(
        "the form is declared linear, but is not affine in u and grad u; leave the declaration out, and "
        "Newton's method will solve it");
  term.on = selection_of(on);
  term.on_facets = beside.has_value();
  if (beside) term.options.beside = selection_of(*beside);
  problem.add(static_cast<int>(entries.size()) / detail::jet, std::move(term));
}

void set_motions(Problem& problem, const std::vector<std::tuple<std::string, std::vector<double>, Rows>>& given) {
  std::vector<Problem::Motion> motions;
  for (const auto& [name, offset, slope] : given) motions.push_back({name, offset, points_of(slope)});
  problem.set_motions(std::move(motions));
}

void bind_problems(nb::module_& module) {
  nb::class_<Problem>(module, "Problem")
      .def(nb::init<int>())
      .def_prop_ro("components", &Problem::components)
      .def_prop_ro("is_linear", &Problem::is_linear)
      .def("add", add_term)
      .def("prescribe", [](Problem& problem, const On& on, const Coefficient& value,
                           std::optional<int> component) { problem.prescribe(selection_of(on), value, component); })
      .def("prescribe_symmetry", [](Problem& problem, const On& on) { problem.prescribe_symmetry(selection_of(on)); })
      .def("prescribe_zero_mean", &Problem::prescribe_zero_mean)
      .def("prescribe_jump", [](Problem& problem, const On& on, double jump,
                                int component) { problem.prescribe_jump(selection_of(on), jump, component); })
      .def("set_vector", &Problem::set_vector)
      .def("set_motions", set_motions)
      .def("carry", &Problem::carry)
      .def("carried", [](const Problem& problem) { return problem.carried(); });
}

Functional weighted_sum(const std::vector<std::pair<double, Functional>>& parts) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    double sum = 0;
    for (const auto& [weight, part] : parts) {
      std::vector<double> own(slopes != nullptr ? slopes->size() : 0);
      sum += weight * part(problem, u, slopes != nullptr ? &own : nullptr);
      for (std::size_t i = 0; i < own.size(); ++i) (*slopes)[i] += weight * own[i];
    }
    return sum;
  });
}

void bind_functionals(nb::module_& module) {
  const nb::class_<Functional> functional(module, "Functional");
  module.def("evaluate_functional",
             [](const Functional& output, const Problem& problem, const Field& u) { return output(problem, u); });
  module.def("weighted_sum", weighted_sum);
  module.def("at_point", [](const Triple& x, const Trace& trace, int root, int components) {
    const auto [density, data] = trace.density(root, components);
    return detail::point_functional(point_of(x), components, density, data);
  });
  module.def("integral", [](const On& on, bool on_facets, const Trace& trace, int root, int components) {
    const auto [density, data] = trace.density(root, components);
    return detail::integral_functional(selection_of(on), on_facets, components, density, data);
  });
  module.def("point_value", [](const Triple& x, int component) { return point_value(point_of(x), component); });
  module.def("point_gradient",
             [](const Triple& x, int axis, int component) { return point_gradient(point_of(x), axis, component); });
  module.def("cell_integral", [](const On& on, int component) { return cell_integral(selection_of(on), component); });
  module.def("facet_integral", [](const On& on, int component) { return facet_integral(selection_of(on), component); });
  module.def("boundary_flux", [](const On& on, int component) { return boundary_flux(selection_of(on), component); });
  module.def("reaction", [](const On& on, int component) { return reaction(selection_of(on), component); });
}

}  // namespace

void bind_forms(nb::module_& module) {
  bind_formulas(module);
  bind_problems(module);
  bind_functionals(module);
}

}  // namespace lobatto::python
