// Spaces and fields.

#include <lobatto/parallel/pointwise.hpp>
#include <lobatto/space/interpolate.hpp>

#include "python/bindings/elements.hpp"
#include "python/bindings/parts.hpp"

namespace lobatto::python {
namespace {

const Words continuity_names{"continuous", "discontinuous", "constant"};

SpaceOptions space_options(nb::handle given) {
  SpaceOptions options;
  Keys keys(given, "Space");
  read_kind(keys, options);
  std::vector<std::pair<Triple, double>> singularities;
  keys.read("singularities", singularities);
  for (const auto& [at, exponent] : singularities) options.singularities.push_back({point_of(at), exponent});
  std::vector<std::tuple<std::string, int, int, std::string>> fields;
  keys.read("fields", fields);
  for (const auto& [name, components, lower_by, continuity] : fields)
    options.fields.push_back(
        {name, components, lower_by, static_cast<Continuity>(choice(continuity, continuity_names, "continuity"))});
  keys.finish();
  return options;
}

nb::tuple tuple_of(const FieldSamples& samples) {
  return nb::make_tuple(array_of(samples.values), array_of(samples.gradients));
}

nb::tuple sample_points(const Field& field, const Rows& rows) {
  if (!detail::Pointwise::is_active()) return tuple_of(field.sample_points(points_of(rows)));
  FieldSamples all;
  for (const Point& x : points_of(rows)) {
    const FieldSamples one = field.sample(x);
    all.values.insert(all.values.end(), one.values.begin(), one.values.end());
    all.gradients.insert(all.gradients.end(), one.gradients.begin(), one.gradients.end());
  }
  return tuple_of(all);
}

Index local_cell(const Space& space, Index cell) { return within(cell, space.mesh().cell_count(), "local cell"); }

void bind_fields(nb::module_& module) {
  nb::class_<Field>(module, "Field")
      .def(nb::init<Space, int>())
      .def_prop_ro("components", &Field::components)
      .def("space", [](const Field& field) { return field.space(); })
      .def("copy", [](const Field& field) { return field; })
      .def("coefficients",
           [](Field& field) {
             const std::span<double> values = field.coefficients();
             if (values.empty()) return array_of(values);
             return nb::cast(nb::ndarray<nb::numpy, double>(values.data(), {values.size()}, nb::find(field)));
           })
      .def("index",
           [](const Field& field, Index entity, int component) {
             within(entity, field.mesh().entity_count(), "local entity");
             std::vector<Index> places(field.modes(entity, within(component, field.components(), "component")));
             for (int k = 0; k < std::ssize(places); ++k) places[k] = field.index(entity, component, k);
             return places;
           })
      .def("sample", [](const Field& field, Index cell, const Rows& reference) {
        FieldSamples samples;
        field.sample(local_cell(field.space(), cell), points_of(reference), samples);
        return tuple_of(samples);
      });
  module.def("update_ghosts", [](Field& field) { field.update_ghosts(); });
  module.def("sample_points", sample_points);
  module.def("interpolate", [](const Space& space, const std::vector<Coefficient>& functions) {
    return interpolate(space, functions);
  });
  module.def("interpolate_field", [](const Space& space, const Field& field) { return interpolate(space, field); });
  module.def("transfer", [](const Field& field, const Space& space) { return transfer(field, space); });
  module.def("cell_field", [](const Mesh& mesh, const std::vector<double>& values, int components) {
    return cell_field(mesh, values, components);
  });
}

}  // namespace

void bind_spaces(nb::module_& module) {
  nb::class_<Space>(module, "Space")
      .def_prop_ro("mode_count", &Space::mode_count)
      .def_prop_ro("global_mode_count", &Space::global_mode_count)
      .def("is_same", [](const Space& a, const Space& b) { return a == b; })
      .def("mesh", [](const Space& space) { return space.mesh(); })
      .def("degrees",
           [](const Space& space) {
             return integers_of({space.degrees().begin(), space.degrees().end()});
           })
      .def("element", [](const Space& space, Index cell) { return space.element(local_cell(space, cell)); })
      .def(
          "fields",
          [](const Space& space) {
            nb::list fields;
            for (const auto& [name, components, lower_by, continuity] : space.options().fields)
              fields.append(nb::make_tuple(name, components, lower_by, continuity_names[static_cast<int>(continuity)]));
            return fields;
          })
      .def("mode_sets",
           [](const Space& space) {
             nb::list sets;
             for (const ModeSet& set : space.mode_sets()) sets.append(pair_of(set));
             return sets;
           })
      .def("cell_modes", [](const Space& space, Index cell) {
        std::vector<Index> modes;
        space.cell_modes(local_cell(space, cell), modes);
        return modes;
      });

  module.def("uniform_space", [](const Mesh& mesh, int degree, nb::handle options) {
    return Space(mesh, degree, space_options(options));
  });
  module.def("space_of_degrees",
             [](const Mesh& mesh, const std::vector<int>& degrees, bool by_cell, nb::handle options) {
               return by_cell ? Space::from_cell_degrees(mesh, degrees, space_options(options))
                              : Space(mesh, degrees, space_options(options));
             });
  module.def("space_of_modes",
             [](const Mesh& mesh, const std::vector<SetPair>& given, bool by_cell, nb::handle options) {
               std::vector<ModeSet> sets;
               for (const SetPair& set : given) sets.push_back(mode_set_of(set));
               return by_cell ? Space::from_cell_modes(mesh, sets, space_options(options))
                              : Space::from_entity_modes(mesh, sets, space_options(options));
             });
  bind_fields(module);
}

}  // namespace lobatto::python
