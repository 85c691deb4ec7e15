#include "case/case_physics.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/concentrated_load.hpp>

#include "case/case_keys.hpp"
#include "case/selections.hpp"

namespace lobatto::driver {
namespace {

using Variables = Formulas::Variables;

void refuse_together(const Value& entry, std::string_view key, const Words& others) {
  if (entry.find(key) == nullptr) return;
  for (const std::string_view other : others)
    if (const Value* value = entry.find(other)) value->fail(fmt::format("cannot be given together with {}", key));
}

class PhysicsReader {
 public:
  PhysicsReader(const Value& settings, const Formulas& formulas, Mesh& mesh)
      : settings_(settings), formulas_(formulas), mesh_(mesh), dimension_(mesh.dimension()) {}

  ScalarEquation scalar() {
    ScalarEquation equation;
    variables_ = Variables::time_and_solution;
    if (const Value* exact = settings_.find("exact"))
      exact_ = {equation.exact.emplace(formulas_.formula(exact->at("value"), false, Variables::time))};
    fill(equation);
    return equation;
  }

  Elasticity elastic() {
    Elasticity body;
    body.model = model_ = model();
    if (const Value* exact = settings_.find("exact"))
      for (const Value& component : per_axis(exact->at("value"))) exact_.push_back(formulas_.formula(component));
    body.exact = exact_;
    fill(body);
    return body;
  }

 private:
  template <class Equation>
  void fill(Equation& equation) {
    read({{}, {&settings_.at("physics")}}, equation.material);
    for (const Layers& layers : select_regions(settings_, formulas_, mesh_)) {
      equation.regions.push_back({layers.on, {}});
      read(layers, equation.regions.back().material);
    }
    for (const Value* entry : settings_.tables("boundary")) {
      auto& boundary = equation.boundaries.emplace_back();
      boundary.on = select_entities(*entry, formulas_, mesh_);
      if (entry->items.size() < 2) entry->fail("it selects facets, but sets no condition on them, such as value = 0");
      require_facets(*entry, boundary.on);
      read(*entry, boundary);
    }
  }

  void require_facets(const Value& entry, const Selection& on) const {
    for (const std::string_view key : {"robin", "symmetry", "traction", "pressure", "spring", "normal_spring"}) {
      const Value* value = entry.find(key);
      if (value == nullptr) continue;
      if (blaming(entry, [&] { return detail::loaded_dimension(mesh_, on, std::string(key)); }) < dimension_ - 1)
        value->fail(fmt::format("needs facets, but the entry selects only points or edges; those take a value or a {}",
                                key == "robin" ? "flux" : "force"));
    }
  }

  Elasticity::Model model() const {
    const Value& physics = settings_.at("physics");
    const Value* value = physics.find("model");
    if (dimension_ == 1) physics.fail("elasticity needs a mesh in two or three dimensions");
    if (value == nullptr && dimension_ == 2)
      physics.fail(R"(give model = "plane-stress", "plane-strain" or "axisymmetric")");
    if (value == nullptr) return Elasticity::Model::solid;
    const auto result =
        static_cast<Elasticity::Model>(value->choice({"plane-stress", "plane-strain", "axisymmetric", "solid"}));
    if ((result == Elasticity::Model::solid) != (dimension_ == 3))
      value->fail(fmt::format("{} does not suit a mesh in {} dimensions", value->written(), dimension_));
    return result;
  }

  /// Whether the value is the word "exact", which needs an [exact] table.
  bool is_exact(const Value* value) const {
    if (value == nullptr || !value->is("exact")) return false;
    if (exact_.empty()) value->fail("\"exact\" needs the solution, given as value under [exact]");
    return true;
  }

  /// The same for a vector, which may also be a list of that word.
  bool is_exact_vector(const Value* value) const {
    if (value == nullptr || value->items.empty()) return is_exact(value);
    return std::all_of(value->items.begin(), value->items.end(), [&](const Value& item) { return is_exact(&item); });
  }

  const std::vector<Value>& per_axis(const Value& value) const {
    if (value.kind != Value::Kind::list || value.items.size() != dimension_)
      value.expected(fmt::format("a list of {}, one for each axis", dimension_));
    return value.items;
  }

  Coefficient coefficient(const Value& value, bool on_boundary = false) const {
    return formulas_.coefficient(value, on_boundary, variables_);
  }

  std::vector<Coefficient> vector(const Value* value, bool on_boundary = false) const {
    if (value == nullptr) return {};
    if (dimension_ == 1 && value->kind != Value::Kind::list) return {coefficient(*value, on_boundary)};
    std::vector<Coefficient> entries;
    for (const Value& item : per_axis(*value)) entries.push_back(coefficient(item, on_boundary));
    return entries;
  }

  /// Row by row.
  std::vector<Coefficient> matrix(const Value& value, std::size_t size) const {
    const std::string wanted = fmt::format("a matrix, as a list of {0} rows of {0}", size);
    if (value.items.size() != size) value.expected(wanted);
    std::vector<Coefficient> entries;
    for (const Value& row : value.list()) {
      if (row.items.size() != size) value.expected(wanted);
      for (const Value& item : row.list()) entries.push_back(coefficient(item));
    }
    return entries;
  }

  template <class Target>
  void assign(Target& target, const Value* value, bool on_boundary = false) const {
    if (value != nullptr) target = coefficient(*value, on_boundary);
  }

  Coefficient prescribed(const Value& value, int component) const {
    return is_exact(&value) ? Coefficient(exact_[component]).named(value.place())
                            : formulas_.coefficient(value, true, Variables::time);
  }

  void read(const Layers& layers, ScalarEquation::Material& material) const {
    if (const Value* value = layers.find("diffusion"))
      material.diffusion =
          value->kind == Value::Kind::list ? matrix(*value, dimension_) : std::vector{coefficient(*value)};
    material.velocity = vector(layers.find("velocity"));
    assign(material.reaction, layers.find("reaction"));
    assign(material.capacity, layers.find("capacity"));
    material.exact_source = is_exact(layers.find("source"));
    if (!material.exact_source) assign(material.source, layers.find("source"));
  }

  void read(const Value& entry, ScalarEquation::Boundary& boundary) const {
    refuse_together(entry, "value", {"flux", "robin"});
    if (const Value* value = entry.find("value")) boundary.value = prescribed(*value, 0);
    assign(boundary.robin, entry.find("robin"), true);
    boundary.exact_flux = is_exact(entry.find("flux"));
    if (!boundary.exact_flux) assign(boundary.flux, entry.find("flux"), true);
  }

  /// The last table that speaks of the stiffness decides between a matrix and young with poisson.
  void read_stiffness(const Layers& layers, Elasticity::Material& material) const {
    const Value* stiffness = nullptr;
    for (const Value* table : layers.tables) {
      refuse_together(*table, "stiffness", {"young", "poisson"});
      if (table->find("stiffness") != nullptr || table->find("young") != nullptr || table->find("poisson") != nullptr)
        stiffness = table->find("stiffness");
    }
    if (stiffness != nullptr) {
      material.stiffness =
          matrix(*stiffness, model_ == Elasticity::Model::plane_stress && stiffness->items.size() == 3 ? 3 : 6);
      return;
    }
    const bool may_be_covered = layers.tables.size() == 1 && settings_.find("region") != nullptr;
    if (!may_be_covered && (layers.find("young") == nullptr || layers.find("poisson") == nullptr))
      layers.tables.back()->fail("give young and poisson, or stiffness");
    assign(material.young, layers.find("young"));
    assign(material.poisson, layers.find("poisson"));
  }

  void read(const Layers& layers, Elasticity::Material& material) const {
    read_stiffness(layers, material);
    const Value* thickness = layers.find("thickness");
    if (thickness != nullptr && (model_ == Elasticity::Model::solid || model_ == Elasticity::Model::axisymmetric))
      thickness->fail("only plane stress and plane strain have a thickness");
    assign(material.thickness, thickness);
    assign(material.density, layers.find("density"));
    assign(material.expansion, layers.find("expansion"));
    // A table names a field, which load_temperatures() puts in by this name once the mesh is final.
    if (const Value* given = layers.find("temperature"); given != nullptr && given->kind == Value::Kind::table)
      material.temperature = Coefficient([](const Point&) { return 0.0; }).named(given->place());
    else
      assign(material.temperature, given);
    material.exact_body_force = is_exact_vector(layers.find("body_force"));
    if (!material.exact_body_force) material.body_force = vector(layers.find("body_force"));
  }

  void read(const Value& entry, Elasticity::Boundary& boundary) const {
    const Words components{"value_x", "value_y", "value_z"};
    refuse_together(entry, "value",
                    {"value_x", "value_y", "value_z", "traction", "pressure", "spring", "normal_spring", "force"});
    if (const Value* value = entry.find("value")) {
      const bool serves_all = value->is("exact") || (value->kind == Value::Kind::number && value->number == 0);
      for (int i = 0; i < dimension_; ++i) boundary.value[i] = prescribed(serves_all ? *value : per_axis(*value)[i], i);
    }
    for (int i = 0; i < 3; ++i)
      if (const Value* value = entry.find(components[i])) {
        if (i >= dimension_) value->fail("the mesh has two dimensions, x and y");
        boundary.value[i] = prescribed(*value, i);
      }
    if (const Value* symmetry = entry.find("symmetry")) boundary.symmetry = symmetry->boolean();
    boundary.exact_traction = is_exact_vector(entry.find("traction"));
    if (!boundary.exact_traction) boundary.traction = vector(entry.find("traction"), true);
    if (const Value* spring = entry.find("spring"))
      boundary.spring =
          spring->kind == Value::Kind::list ? vector(spring, true) : std::vector{formulas_.coefficient(*spring, true)};
    assign(boundary.pressure, entry.find("pressure"), true);
    assign(boundary.normal_spring, entry.find("normal_spring"), true);
    if (const Value* force = entry.find("force"))
      for (const Value& item : per_axis(*force)) boundary.force.push_back(formulas_.number(item));
  }

  const Value& settings_;
  const Formulas& formulas_;
  Mesh& mesh_;
  int dimension_;
  Elasticity::Model model_ = Elasticity::Model::solid;
  std::vector<Formula> exact_;
  Variables variables_ = Variables::none;
};

}  // namespace

Selection select_entities(const Value& entry, const Formulas& formulas, Mesh& mesh) {
  Selection all;
  all.groups.clear();
  for (const std::optional<Selection>& part : select_places(entry, formulas, mesh).of_dimension)
    for (const std::string& name : part ? part->groups : std::vector<std::string>{})
      if (std::ranges::count(all.groups, name) == 0) all.groups.push_back(name);
  return all;
}

Physics read_physics(const Value& settings, const Formulas& formulas, Mesh& mesh) {
  PhysicsReader reader(settings, formulas, mesh);
  if (is_elastic(settings)) return reader.elastic();
  return reader.scalar();
}

std::vector<Condition> read_conditions(const Value& settings, const Physics& physics, const Mesh& mesh) {
  const Words loads{"flux", "traction", "pressure", "force"};
  std::vector<Condition> conditions;
  const std::vector<const Value*> entries = settings.tables("boundary");
  for (std::size_t i = 0; i < entries.size(); ++i) {
    Condition condition{.boundary = static_cast<int>(i)};
    for (const Value& item : entries[i]->items) {
      if (item.key == "on" || item.key == "where" || (item.key == "symmetry" && !item.boolean())) continue;
      (std::ranges::count(loads, item.key) > 0 ? condition.loads : condition.supports) = true;
      condition.label += fmt::format("{}{} = {}", condition.label.empty() ? "" : ", ", item.key, item.written());
    }
    const Selection on = std::visit([&](const auto& stated) { return stated.boundaries[i].on; }, physics);
    for (const std::string& name : on.groups) {
      const std::vector<bool> selected = detail::select_below(mesh, name);
      for (int d = 0; d < mesh.dimension(); ++d) {
        const auto end = selected.begin() + mesh.first_entity(d + 1);
        if (detail::all(mesh.comm(), std::find(selected.begin() + mesh.first_entity(d), end, true) == end)) continue;
        condition.on = name;
        condition.dimension = d;
        conditions.push_back(condition);
      }
    }
  }
  return conditions;
}

std::vector<Formula> exact_solution(const Physics& physics) {
  if (const auto* body = std::get_if<Elasticity>(&physics)) return body->exact;
  const std::optional<Formula>& exact = std::get<ScalarEquation>(physics).exact;
  return exact ? std::vector{*exact} : std::vector<Formula>{};
}

}  // namespace lobatto::driver
