#include "case/case.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/adapt/modes.hpp>
#include <lobatto/estimate/goal.hpp>
#include <lobatto/mesh/side_nodes.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/remap.hpp>

#include "case/case_file.hpp"
#include "case/case_keys.hpp"
#include "case/case_mesh.hpp"
#include "case/case_periodic.hpp"
#include "case/case_space.hpp"
#include "case/case_temperature.hpp"
#include "case/memory.hpp"

namespace lobatto::driver {
namespace {

AdaptOptions read_adapt(const Value& settings, const Formulas& formulas) {
  const Value* table = settings.find("adapt");
  if (table == nullptr) return {.strategy = Strategy::none};
  AdaptOptions options;
  if (const Value* value = table->find("strategy")) options.strategy = read_strategy(*value);
  if (const Value* value = table->find("tolerance")) options.tolerance = formulas.positive(*value);
  if (const Value* value = table->find("max_degree"))
    options.max_degree = static_cast<int>(formulas.integer(*value, 1, highest_degree));
  if (const Value* value = table->find("max_dofs"))
    options.max_dofs = formulas.integer(*value, 1, 1'000'000'000'000'000);
  if (const Value* value = table->find("max_steps"))
    options.max_steps = static_cast<int>(formulas.integer(*value, 1, 1'000'000));
  if (const Value* value = table->find("certify")) options.certify = value->boolean();
  if (const Value* value = table->find("minimise"))
    options.minimise = static_cast<Minimise>(value->choice({"time", "unknowns"}));
  options.choose_modes = settings.find("space", "polynomials") == nullptr;
  return options;
}

void read_eigen(const Value& table, Case& model, Console& console) {
  model.mode_count = static_cast<int>(model.formulas.integer(table.at("count"), 1, 1000));
  for (const std::string_view name : {"exact", "output"})
    if (const Value* other = model.settings->find(name))
      console.warn(other->place() + ": it is ignored, since the results of [eigen] are the eigenvalues and the modes");
  model.outputs.clear();
  model.adapt.exact.clear();
  if (const Value* goal = model.settings->find("adapt", "goal"))
    goal->fail("with [eigen] the tolerance holds for each mode, and there is no goal");
  if (model.adapt.certify) model.settings->at("adapt").at("certify").fail("there is no guaranteed bound for [eigen]");
  model.mass = std::visit([&](const auto& physics) { return make_mass(physics, model.start.mesh()); }, model.physics);
}

void read_goal(const Value& goal, Case& model) {
  if (model.outputs.empty()) goal.fail("it must name an [[output]], and the case has none");
  if (model.adapt.certify) goal.fail("cannot be given together with certify, which bounds the error in energy");
  Words names;
  for (const Output& output : model.outputs) names.emplace_back(output.name);
  const std::vector<Value> items = goal.kind == Value::Kind::list ? goal.items : std::vector{goal};
  if (items.empty()) goal.expected("the name of an output, or a list of at least one");
  std::vector<Functional> functionals;
  for (const Value& item : items) {
    const std::size_t index = item.choice(names);
    if (std::ranges::count(model.goals, index) > 0) item.fail(fmt::format("{} is named twice", item.written()));
    model.goals.push_back(index);
    model.goal += (model.goal.empty() ? "" : ", ") + item.text;
    functionals.push_back(model.outputs[index].functional);
  }
  model.adapt.estimator = goal_estimator(functionals, model.adapt.solve);
}

/// Side nodes have elements of their own only in a single solve at degree 1, on the mesh as given.
bool keeps_side_nodes(const Value& settings, const Formulas& formulas, const CommandLine& line) {
  const Value* degree = settings.find("space", "degree");
  const Value* refine = settings.find("mesh", "refine");
  const Value* singular = settings.find("space", "singular");
  return line.command == CommandLine::Command::solve && degree != nullptr && degree->kind != Value::Kind::list &&
         formulas.formula(*degree).constant() == 1.0 && (refine == nullptr || formulas.number(*refine) == 0) &&
         (singular == nullptr || singular->is("none")) && settings.find("adapt") == nullptr &&
         settings.find("geometry") == nullptr;
}

}  // namespace

Strategy read_strategy(const Value& value) { return static_cast<Strategy>(1 + value.choice({"p", "h", "hp"})); }

Case read_case(const CommandLine& line, Console& console) {
  const auto stored = std::make_shared<const Value>(read_case_file(line.file, line.overrides, MPI_COMM_WORLD));
  const Value& settings = *stored;
  check_keys(settings);
  if (const Value* files = settings.find("files"))
    for (const Value& item : files->items) item.boolean();
  AdaptOptions adapt = read_adapt(settings, Formulas(settings));

  GivenMesh given = read_given_mesh(settings, line.file.parent_path(), console);
  Mesh& mesh = given.mesh;
  const Formulas formulas(settings, mesh.diameter());
  // A family that is named is kept, and with it the degrees that suit it.
  if (const Value* family = settings.find("space", "family");
      adapt.max_degree == 0 &&
      (settings.find("space", "singular") != nullptr || (family != nullptr && !family->is("orthogonal"))))
    adapt.max_degree = detail::well_conditioned_degree;
  const int degree_limit = detail::degree_limit(adapt, mesh);
  // Cracks are opened first, so that a `where` finds their faces as it does those of a mesh that is already slit.
  if (settings.find("crack") != nullptr) mesh = with_cracks(settings, formulas, split_side_nodes(mesh));
  Physics physics = read_physics(settings, formulas, mesh);
  std::vector<Output> outputs = read_outputs(settings, formulas, physics, mesh);
  if (!keeps_side_nodes(settings, formulas, line)) mesh = split_side_nodes(mesh);
  mesh = with_periods(settings, formulas, with_geometry(settings, formulas, mesh), console);
  warn_of_mesh(settings, formulas, mesh, console);
  check_points(outputs, mesh);

  auto* const body = std::get_if<Elasticity>(&physics);
  const auto pose = [&](const Mesh& on) {
    return at_end(std::visit([&](const auto& stated) { return make_problem(stated, on); }, physics), settings,
                  formulas);
  };
  const Memory memory(mesh.comm(), pose(mesh));
  const std::vector<Singularity> singularities = read_singularities(settings, formulas, mesh);
  Space start = read_space(settings, formulas, mesh, singularities, degree_limit, memory, console);
  std::string shortfall;
  if (body != nullptr && settings.find("eigen") == nullptr)
    shortfall = load_temperatures(settings, line.file.parent_path(), formulas, adapt, *body, start, console);
  const Problem problem = with_jumps(settings, formulas, start.mesh(), pose(start.mesh()));
  const std::vector<detail::SingularPlace> places = detail::find_singular_places(problem, start.mesh());
  avoid_places(outputs, places);

  adapt.exact = exact_solution(physics);
  adapt.solve.newton = read_newton(settings, formulas);
  adapt.solve.progress = [&console](const std::string& activity) { console.progress(activity); };
  if (settings.find("adapt") != nullptr && settings.find("adapt", "max_dofs") == nullptr)
    adapt.max_dofs = memory.affordable_dofs(start, degree_limit);
  constexpr double infinity = std::numeric_limits<double>::infinity();
  Case model{stored, formulas, given.checksum, physics, outputs, problem, start, infinity, adapt, infinity};
  model.singular_places = places;
  model.shortfall = shortfall;
  model.conditions = read_conditions(settings, physics, mesh);
  for (const Singularity& singularity : singularities)
    model.regularity = std::min(model.regularity, singularity.exponent);
  for (const std::string_view table : {"adapt", "time"})
    if (const Value* seconds = settings.find(table, "max_seconds"))
      model.max_seconds = std::min(model.max_seconds, formulas.positive(*seconds));
  model.time = read_time(settings, formulas, physics, start.mesh());
  if (const Value* eigen = settings.find("eigen")) read_eigen(*eigen, model, console);
  if (const Value* goal = settings.find("adapt", "goal")) read_goal(*goal, model);

  console.progress("solving");
  const int ranks = detail::rank_count(mesh.comm());
  console.say(fmt::format("{}: {} problem in {}D, {} cells, {} rank{}", line.file.string(),
                          settings.at("physics").at("type").text, mesh.dimension(), start.mesh().global_cell_count(),
                          ranks, ranks == 1 ? "" : "s"));
  return model;
}

bool Case::writes(std::string_view file) const {
  const Value* value = settings->find("files", file);
  return value == nullptr || value->boolean();
}

Field Case::first_guess() const {
  const Value* guess = settings->find("newton", "guess");
  return guess != nullptr ? interpolate(start, {formulas.coefficient(*guess)}) : Field(start, problem.components());
}

Result Case::solve(const Field& guess, const AdaptOptions& options, Modes& modes) const {
  if (time) {
    TimeOptions whole = time->options;
    whole.adapt = options;
    return options.history.empty() ? evolve(time->problem, time->mass, guess.space(), {time->initial}, whole)
                                   : evolve(time->problem, time->mass, guess, whole);
  }
  if (mass) return adapt_modes(problem, *mass, guess.space(), mode_count, modes, options);
  // A restart or a study begins on another mesh than the temperature's.
  const auto carry = [&](const Field& field) {
    return field.mesh() == guess.mesh() ? field : detail::remap(field, guess.mesh(), remap_tolerance(adapt)).field;
  };
  return lobatto::adapt(problem.moved(carry), guess, options);
}

}  // namespace lobatto::driver
