#include "case/case_outputs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/mesh/queries/nearest.hpp>
#include <lobatto/physics/fracture.hpp>
#include <lobatto/physics/resultant.hpp>

#include "case/selections.hpp"

namespace lobatto::driver {
namespace {

using detail::Quantity;
using detail::TensorMeasure;
using Reads = Output::Reads;

// clang-format off
/// Quantities that every point has. Each has a max_ and a min_ too.
const Words scalar_pointwise{"value", "gradient", "gradient_x", "gradient_y", "gradient_z"};
const Words elastic_pointwise{
    "value", "value_x", "value_y", "value_z",
    "stress_xx", "stress_yy", "stress_zz", "stress_xy", "stress_xz", "stress_yz",
    "von_mises", "principal_1", "principal_2", "principal_3",
    "strain_xx", "strain_yy", "strain_zz", "strain_xy", "strain_xz", "strain_yz",
    "principal_strain_1", "principal_strain_2", "principal_strain_3"};
const Words scalar_others{"max_value", "min_value", "integral", "flux", "singular_coefficient"};
const Words elastic_others{
    "max_value", "min_value", "max_von_mises",
    "max_principal", "min_principal", "max_principal_strain", "min_principal_strain",
    "integral_x", "integral_y", "integral_z", "reaction_x", "reaction_y", "reaction_z",
    "force_x", "force_y", "force_z", "moment_x", "moment_y", "moment_z",
    "reaction_moment_x", "reaction_moment_y", "reaction_moment_z", "K_I", "K_II", "J"};
// clang-format on

bool has_word(const Words& words, std::string_view word) { return std::ranges::count(words, word) > 0; }

/// The axis that a word such as "value_y" ends in.
std::optional<int> last_axis(std::string_view word) {
  if (word.size() < 2 || word[word.size() - 2] != '_' || word.back() < 'x') return std::nullopt;
  return word.back() - 'x';
}

/// Reads one [[output]].
class OutputReader {
 public:
  OutputReader(const Value& entry, const Formulas& formulas, const Physics& physics, Mesh& mesh)
      : entry_(entry),
        quantity_(entry.at("quantity")),
        word_(quantity_.string()),
        formulas_(formulas),
        body_(std::get_if<Elasticity>(&physics)),
        mesh_(mesh) {}

  Output read() {
    const Words& pointwise = body_ != nullptr ? elastic_pointwise : scalar_pointwise;
    if (has_word(pointwise, word_)) return at_point(word_);
    if (word_.starts_with("max_") || word_.starts_with("min_")) {
      const int sign = word_.starts_with("max_") ? 1 : -1;
      const std::string rest = word_.substr(4), principal = rest + (sign > 0 ? "_1" : "_3");
      if (has_word(pointwise, rest)) return extreme(rest, sign);
      if (has_word(pointwise, principal))
        return entry_.find("at") != nullptr ? at_point(principal) : extreme(principal, sign);
    }
    Words all = pointwise;
    std::ranges::copy(body_ != nullptr ? elastic_others : scalar_others, std::back_inserter(all));
    quantity_.choice(all);
    if (word_.starts_with("integral")) return integral();
    return word_.starts_with("K_") || word_ == "J" || word_ == "singular_coefficient" ? at_tip() : resultant();
  }

 private:
  void allow(const Words& keys) const {
    for (const Value& item : entry_.items)
      if (item.key != "name" && item.key != "quantity" && !has_word(keys, item.key))
        item.fail(fmt::format("has no meaning for the quantity {}", quantity_.written()));
  }

  int axis() const {
    const int axis = last_axis(word_).value_or(0);
    if (axis >= mesh_.dimension())
      quantity_.fail(fmt::format("a mesh of dimension {} has no axis {}", mesh_.dimension(), word_.back()));
    return axis;
  }

  Point point(std::string_view key) const { return formulas_.point(entry_.at(key), mesh_.dimension()); }
  bool is_whole() const { return entry_.find("on") == nullptr && entry_.find("where") == nullptr; }
  Output output(Functional functional, Reads reads) const { return {"", std::move(functional), &entry_, reads}; }

  /// A pointwise quantity, and the size of the vector or tensor that it is made of.
  std::pair<Quantity, Quantity> with_size(const std::string& word) const {
    if (word.starts_with("gradient"))
      return {word == "gradient" ? detail::slope_quantity() : detail::gradient_quantity(axis()),
              detail::slope_quantity()};
    if (word.starts_with("value")) {
      const Quantity whole = body_ != nullptr ? detail::length_quantity(mesh_.dimension()) : detail::value_quantity(0);
      return {word == "value" ? whole : detail::value_quantity(axis()), whole};
    }
    TensorMeasure measure{word.find("strain") != std::string::npos ? TensorMeasure::Of::strain
                                                                   : TensorMeasure::Of::stress};
    if (word == "von_mises") {
      measure.kind = TensorMeasure::Kind::von_mises;
    } else if (word.starts_with("principal")) {
      measure = {measure.of, TensorMeasure::Kind::principal, word.back() - '1'};
    } else {
      const int i = word[word.size() - 2] - 'x', j = word.back() - 'x';
      measure.index = i == j ? i : 6 - i - j;
    }
    return {detail::tensor_quantity(*body_, measure),
            detail::tensor_quantity(*body_, {measure.of, TensorMeasure::Kind::norm})};
  }

  Output at_point(const std::string& word) const {
    allow({"at"});
    const auto [quantity, size] = with_size(word);
    const Point x = point("at");
    Output result = output(value_at(quantity, x), quantity.reads_gradient ? Reads::gradients : Reads::values);
    result.at = x;
    result.size = value_at(size, x);
    return result;
  }

  Output extreme(const std::string& word, int sign) {
    allow({"on", "where", "radius"});
    detail::Extreme extreme{with_size(word).first, sign};
    if (is_whole()) {
      extreme.cells = Selection();
    } else if (names_cells(entry_, mesh_)) {
      extreme.cells = select(entry_, Mesh::Among::cells, formulas_, mesh_);
    } else {
      extreme.below = select_entities(entry_, formulas_, mesh_);
      if (entry_.find("where") != nullptr) extreme.cells = cells_if_any();
    }
    if (const Value* radius = entry_.find("radius")) extreme.avoided.radius = formulas_.positive(*radius);
    Output result = output(extreme.functional(), extreme.quantity.reads_gradient ? Reads::gradients : Reads::values);
    result.extreme = extreme;
    result.is_length = word == "von_mises" || word == "gradient" || (word == "value" && body_ != nullptr);
    return result;
  }

  std::optional<Selection> cells_if_any() {
    try {
      return select(entry_, Mesh::Among::cells, formulas_, mesh_);
    } catch (const InputError&) {
      return std::nullopt;
    }
  }

  Output integral() {
    allow({"on", "where"});
    if (is_whole()) return output(cell_integral({}, axis()), Reads::values);
    if (names_cells(entry_, mesh_))
      return output(cell_integral(select(entry_, Mesh::Among::cells, formulas_, mesh_), axis()), Reads::values);
    const Selection facets = select_entities(entry_, formulas_, mesh_);
    blaming(entry_, [&] { return mesh_.select(facets, mesh_.dimension() - 1); });
    return output(facet_integral(facets, axis()), Reads::values);
  }

  Output resultant() {
    const bool is_moment = word_.find("moment") != std::string::npos, with_loads = !word_.starts_with("reaction");
    Words keys{"on", "where"};
    if (is_moment) keys.emplace_back("about");
    if (with_loads) keys.emplace_back("normal");
    allow(keys);
    detail::Forces forces{select_entities(entry_, formulas_, mesh_), with_loads};
    if (const Value* normal = entry_.find("normal")) {
      if (!detail::has_interior_facets(mesh_, detail::select_below(mesh_, forces.on)))
        normal->fail("it is for facets inside the mesh; on the boundary the normal points outward");
      if (normal->kind != Value::Kind::list || std::ssize(normal->items) != mesh_.dimension())
        normal->expected(fmt::format("a list of {}, one for each axis", mesh_.dimension()));
      for (const Value& item : normal->items) forces.normal.push_back(formulas_.coefficient(item));
    }
    if (!is_moment) return output(total_force(forces, axis()), Reads::residual);

    if (body_->model == Elasticity::Model::axisymmetric)
      quantity_.fail("the forces on a ring have no moment; ask for force_y or reaction_y");
    if (mesh_.dimension() == 2 && word_.back() != 'z')
      quantity_.fail("in a plane model the only moment is that about z");
    const Point about = entry_.find("about") != nullptr ? point("about") : Point{};
    return output(total_moment(forces, about, *last_axis(word_)), Reads::residual);
  }

  Output at_tip() const {
    allow({"at", "radius"});
    TipDomain domain{point("at")};
    if (const Value* radius = entry_.find("radius")) domain.radius = formulas_.positive(*radius);
    const auto functional = [&] {
      if (word_ == "singular_coefficient") return singular_coefficient(domain);
      if (word_ == "J") return energy_release_rate(*body_, domain);
      return stress_intensity(*body_, domain, word_ == "K_I" ? CrackMode::opening : CrackMode::sliding);
    };
    Output result = output(blaming(quantity_, functional), Reads::residual);
    result.at = domain.tip;
    return result;
  }

  const Value &entry_, &quantity_;
  std::string word_;
  const Formulas& formulas_;
  const Elasticity* body_;  ///< Null for the scalar equation.
  Mesh& mesh_;
};

}  // namespace

std::vector<Output> read_outputs(const Value& settings, const Formulas& formulas, const Physics& physics, Mesh& mesh) {
  std::vector<Output> outputs;
  for (const Value* entry : settings.tables("output")) {
    Output output = OutputReader(*entry, formulas, physics, mesh).read();
    const Value& name = entry->at(entry->find("name") != nullptr ? "name" : "quantity");
    if (name.string().empty()) name.expected("a name that is not empty");
    for (const Output& other : outputs)
      if (other.name == name.text)
        name.fail(fmt::format("{} is already the name of {}", name.written(), other.entry->place()));
    output.name = name.text;
    outputs.push_back(std::move(output));
  }
  return outputs;
}

Output largest_stress(const Elasticity& body, const Value& settings) {
  const detail::Extreme extreme{detail::tensor_quantity(body, {.kind = TensorMeasure::Kind::von_mises}), 1,
                                Selection()};
  return {
      "largest von Mises stress", extreme.functional(), &settings.at("physics"), Reads::gradients, {}, extreme, true};
}

void check_points(const std::vector<Output>& outputs, const Mesh& mesh) {
  for (const Output& output : outputs)
    if (output.at) blaming(output.entry->at("at"), [&] { return detail::locate_nearby(mesh, *output.at); });
}

void avoid_places(std::vector<Output>& outputs, const std::vector<detail::SingularPlace>& places) {
  for (Output& output : outputs) {
    if (!output.extreme || output.extreme->avoided.radius == 0) continue;
    output.extreme->avoided = vicinity_of(places, output.extreme->avoided.radius);
    output.functional = output.extreme->functional();
  }
}

}  // namespace lobatto::driver
