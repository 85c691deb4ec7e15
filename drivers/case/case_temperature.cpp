#include "case/case_temperature.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/io/checkpoint.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/remap.hpp>
#include <lobatto/space/transfer.hpp>

#include "case/case.hpp"
#include "case/case_file.hpp"
#include "case/case_keys.hpp"
#include "support/signals.hpp"

namespace lobatto::driver {
namespace {

struct Temperature {
  Field field;
  std::string shortfall;
};

Temperature solve_heat(const std::filesystem::path& file, Console& console) {
  if (is_elastic(read_case_file(file, {}, MPI_COMM_WORLD)))
    throw InputError(fmt::format(R"({} must have type = "scalar", to give a temperature)", file.string()));
  const Case heat = read_case({.command = CommandLine::Command::solve, .file = file}, console);
  if (heat.mass) throw InputError(fmt::format("{} has [eigen], and so gives no temperature", file.string()));
  AdaptOptions options = heat.adapt;
  options.on_step = [&](const Result& result) {
    console.step(fmt::format("heat {}", result.steps.size()), result.steps.back());
    return true;
  };
  options.stop = [&] { return is_asked_to_stop() || console.seconds() > heat.max_seconds; };
  Modes none;
  const Result result = heat.solve(heat.first_guess(), options, none);
  console.end_steps();
  if (result.status == Status::solved || result.status == Status::converged) return {result.solution, ""};
  return {result.solution, fmt::format("the temperature of {} did not meet its tolerance: {}", file.string(),
                                       result.reason.empty() ? "it was stopped" : result.reason)};
}

Temperature read_heat(const std::filesystem::path& file) {
  const Checkpoint checkpoint = load_checkpoint(file);
  // Each step but the last of a run that met its tolerance is stored with this status.
  const bool is_short = checkpoint.text.find(R"("status": "interrupted")") != std::string::npos;
  return {checkpoint.field,
          is_short ? fmt::format("the run that wrote the temperature in {} did not meet its tolerance", file.string())
                   : ""};
}

Temperature source_of(const Value& given, const std::filesystem::path& folder, Console& console) {
  given.allow({"case", "file", "reference"});
  const Value* heat = given.find("case");
  if ((heat == nullptr) == (given.find("file") == nullptr))
    given.fail(R"(give either case = "heat.toml" or file = "heat.results/checkpoint.h5")");
  const std::filesystem::path file = folder / given.at(heat != nullptr ? "case" : "file").string();
  return blaming(given, [&] { return heat != nullptr ? solve_heat(file, console) : read_heat(file); });
}

/// Refines the cells that hold the most of the misfit, while that helps and the mesh stays of the size of the field's.
detail::Remapped fit_mesh(const Field& field, double tolerance, bool may_refine, Space& start) {
  constexpr int most_rounds = 8;
  detail::Remapped remapped = detail::remap(field, start.mesh(), tolerance);
  for (int round = 0; may_refine && round < most_rounds && remapped.misfit > tolerance; ++round) {
    const Mesh mesh = start.mesh();
    if (mesh.global_cell_count() > 2 * field.mesh().global_cell_count()) break;
    const double worst = detail::max(mesh.comm(), remapped.parts.empty() ? 0 : std::ranges::max(remapped.parts));
    detail::RefinementPlan plan{std::vector<detail::Mark>(mesh.entity_count())};
    for (const Singularity& singularity : start.options().singularities) plan.triangles_at.push_back(singularity.at);
    for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
      if (remapped.parts[cell] > 0.03 * worst) plan.marks[mesh.entity_of(cell)] = detail::Mark::subdivide;
    start = detail::transfer(detail::refine_marked(mesh, plan), start);
    remapped = detail::remap(field, start.mesh(), tolerance);
  }
  return remapped;
}

/// The field is hierarchical, so a constant is in the modes of the vertices alone.
Field less(Field field, double constant) {
  for (Index vertex = 0; vertex < field.mesh().first_entity(1); ++vertex)
    field.coefficients()[field.layout().unknown(vertex, 0)] -= constant;
  return field;
}

}  // namespace

double remap_tolerance(const AdaptOptions& options) {
  return options.strategy == Strategy::none ? 1e-4 : std::max(0.1 * options.tolerance, 1e-9);
}

std::string load_temperatures(const Value& settings, const std::filesystem::path& folder, const Formulas& formulas,
                              const AdaptOptions& options, Elasticity& body, Space& start, Console& console) {
  std::vector<const Value*> givens;
  std::vector<const Value*> tables = settings.tables("region");
  tables.insert(tables.begin(), &settings.at("physics"));
  for (const Value* table : tables)
    if (const Value* given = table->find("temperature"); given != nullptr && given->kind == Value::Kind::table)
      givens.push_back(given);

  const double tolerance = remap_tolerance(options);
  const bool may_refine = options.strategy == Strategy::h || options.strategy == Strategy::hp;
  std::map<std::string, Field> fields;
  std::string shortfall;
  for (const Value* given : givens) {
    if (fields.contains(given->written())) continue;
    const Temperature source = source_of(*given, folder, console);
    console.progress("carrying the temperature to the mesh");
    const detail::Remapped remapped =
        blaming(*given, [&] { return fit_mesh(source.field, tolerance, may_refine, start); });
    const Value* reference = given->find("reference");
    fields.emplace(given->written(), less(remapped.field, reference != nullptr ? formulas.number(*reference) : 0));

    std::string fault = source.shortfall;
    if (fault.empty() && remapped.misfit > 10 * tolerance)
      fault = fmt::format(
          "the mesh holds the temperature only to a relative error of {:.0e}; give both cases one mesh, or this one a "
          "finer",
          remapped.misfit);
    if (fault.empty()) continue;
    console.warn(given->place() + ": " + fault);
    shortfall = fault;
  }

  for (auto& [source, field] : fields)
    if (field.mesh() != start.mesh()) field = detail::remap(field, start.mesh(), tolerance).field;
  const auto put = [&](Elasticity::Material& material) {
    for (const Value* given : givens)
      if (material.temperature.name() == given->place())
        material.temperature = Coefficient(fields.at(given->written())).named(given->place());
  };
  put(body.material);
  for (Elasticity::Region& region : body.regions) put(region.material);
  return shortfall;
}

}  // namespace lobatto::driver
