#include "results/results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/io/vtk.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/parallel/petsc.hpp>

#include "support/files.hpp"

namespace lobatto::driver {
namespace {

VtkOptions::PointData gradient_data() {
  return {"gradient", 3, [](const Sites& sites, const FieldSamples& u, std::span<double> values) {
            for (int q = 0; q < sites.size(); ++q) std::copy_n(u.gradients[q].entries, 3, &values[3 * q]);
          }};
}

VtkOptions::PointData field_data(const std::string& name, const Field& field) {
  return {name, field.components(), [&field](const Sites& sites, const FieldSamples&, std::span<double> values) {
            FieldSamples samples;
            field.sample(sites.cell, sites.reference, samples);
            std::copy(samples.values.begin(), samples.values.end(), values.begin());
          }};
}

std::vector<std::string> unused_petsc_options() {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  detail::check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::vector<std::string> unused(names, names + count);
  detail::check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  // These are read only as PETSc ends.
  std::erase_if(unused, [](const std::string& name) {
    return name.starts_with("log_") || name.starts_with("options_") || name.starts_with("malloc_") ||
           name.starts_with("memory_view") || name == "citations" || name == "objects_dump";
  });
  return unused;
}

}  // namespace

void write_record(const std::filesystem::path& folder, const Record& record) {
  on_first_rank(MPI_COMM_WORLD, [&] {
    write_text(folder / "results.json", to_json(record));
    write_text(folder / "history.csv", to_string(history_table(record, true), TableFormat::csv));
  });
}

void write_solution(const std::filesystem::path& stem, const Case& model, const Result& result, const Modes& modes) {
  if (!model.writes("solution")) return;
  VtkOptions options;
  if (model.time ? result.correction.has_value() : result.steps.back().estimate.has_value())
    options.cell_data.push_back({"indicator", result.indicators});
  if (!modes.fields.empty()) {
    options.name = "mode_1";
    for (std::size_t i = 1; i < modes.fields.size(); ++i)
      options.point_data.push_back(field_data(fmt::format("mode_{}", i + 1), modes.fields[i]));
  } else if (const auto* body = std::get_if<Elasticity>(&model.physics)) {
    options.point_data = stress_data(*body, result.problem, result.solution.mesh());
    std::ranges::copy(detail::further_tensor_data(*body, result.problem, result.solution.mesh()),
                      std::back_inserter(options.point_data));
  } else {
    options.point_data = {gradient_data()};
  }
  write_vtk(stem, modes.fields.empty() ? result.solution : modes.fields[0], options);
}

void warn_of_findings(const Case& model, const Record& record, Console& console) {
  for (const std::string& name : unused_petsc_options())
    console.warn(
        fmt::format("PETSc never read the option -{}: it is misspelt, or belongs to a solver that was not used", name));
  if (record.rigid_modes > 0 && record.rigid_modes == model.mode_count)
    console.warn("all of the modes are rigid motions, since nothing holds the body; raise eigen.count to pass them");
  if (model.adapt.strategy == Strategy::none || record.steps.empty()) return;
  const double geometry = geometry_error(model.start.mesh());
  if (geometry > model.adapt.tolerance)
    console.warn(
        fmt::format("the geometry limits the accuracy: polynomial cells in place of a smooth boundary cause a relative "
                    "error of roughly {:.0e}, "
                    "which is above the tolerance of {:.0e}. State the exact surface with "
                    "[[geometry]], or mesh at a higher order.",
                    geometry, model.adapt.tolerance));
}

}  // namespace lobatto::driver
