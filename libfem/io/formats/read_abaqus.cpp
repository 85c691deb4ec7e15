// The nodes and elements of an Abaqus or CalculiX input file, with its parts placed as their instances say.

#include <numbers>
#include <set>

#include <lobatto/io/formats/abaqus_elements.hpp>
#include <lobatto/io/formats/abaqus_model.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

/// Of the lines that instances copy from their parts.
constexpr std::size_t max_instanced_lines = 50'000'000;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// An instance is translated, and then turned about an axis through two points.
void place(const Card& instance, std::vector<Point>& points, Index first) {
  double numbers[2][7]{};
  for (std::size_t i = 0; i < 2 && i < instance.data.size(); ++i) {
    const DeckLine& line = instance.data[i];
    const auto fields = line.fields();
    const bool turns = i == 1 || (fields.size() == 7 && instance.data.size() == 1);  // After a blank line.
    if (fields.size() > (turns ? 7U : 3U))
      line.fail(turns ? "expected two points of an axis and an angle; numbers take a decimal point, not a comma"
                      : "expected a translation by three numbers; numbers take a decimal point, not a comma");
    for (std::size_t k = 0; k < fields.size(); ++k) numbers[turns ? 1 : 0][k] = line.real(fields[k]);
  }
  const auto point_at = [](const double* x) { return Point{x[0], x[1], x[2]}; };
  const Point origin = point_at(numbers[1]);
  const Point direction = point_at(numbers[1] + 3) - origin;
  const double angle = numbers[1][6] * std::numbers::pi / 180;
  if (angle != 0 && norm(direction) == 0) instance.data.back().fail("the two points of the axis of rotation coincide");
  for (std::size_t i = first; i < points.size(); ++i) {
    points[i] += point_at(numbers[0]);
    if (angle == 0) continue;
    const Point axis = direction / norm(direction);
    const Point tangent = cross(axis, points[i] - origin);
    points[i] += std::sin(angle) * tangent + (1 - std::cos(angle)) * cross(axis, tangent);
  }
}

/// A node has up to three coordinates, which a direction may follow. Decimal commas make more fields, all without a
/// point.
bool has_decimal_commas(const DeckLine& line, const std::vector<std::string_view>& fields) {
  if (fields.size() <= 4 || line.text.find('.') != std::string_view::npos) return false;
  if (fields.size() != 7) return true;
  const auto is_small = [&](std::string_view field) { return field.size() <= 2 && std::abs(line.real(field)) <= 1; };
  return !std::all_of(fields.begin() + 4, fields.end(), is_small) ||
         norm(Point{line.real(fields[4]), line.real(fields[5]), line.real(fields[6])}) != 1;
}

/// Cylindrical coordinates are r, the azimuth and z; spherical ones r, the azimuth and the elevation. Both in degrees.
Point rectangular(const Point& x, char system) {
  if (system == 'R') return x;
  const double azimuth = x[1] * std::numbers::pi / 180, elevation = x[2] * std::numbers::pi / 180;
  const Point outward{std::cos(azimuth), std::sin(azimuth), 0};
  if (system == 'C') return x[0] * outward + Point{0, 0, x[2]};
  return x[0] * (std::cos(elevation) * outward + Point{0, 0, std::sin(elevation)});
}

void read_nodes(const Card& card, AbaqusItems& nodes, MeshData& mesh) {
  const std::string system = card.has("SYSTEM") ? as_keyword(card.parameter("SYSTEM")) : "R";
  if (!is_one_of(system, {"R", "C", "S"})) card.line.fail("expected SYSTEM=R, C or S, but found " + shown(system));
  auto* const set = card.has("NSET") ? &nodes.set(card.parameter("NSET")) : nullptr;
  for (const DeckLine& line : card.data) {
    const auto fields = line.fields();
    const GlobalId number = line.integer(fields[0], "a node number and a comma");
    if (has_decimal_commas(line, fields))
      line.fail("node " + std::to_string(number) + " has " + std::to_string(fields.size() - 1) + " numbers, in " +
                shown(line.text) + "; it seems to be written with decimal commas. Export it again with decimal points");
    Point x;
    for (int axis = 0; axis < 3 && axis + 1 < std::ssize(fields); ++axis) x[axis] = line.real(fields[axis + 1]);
    x = rectangular(x, system[0]);
    if (nodes.numbers.add(number)) mesh.points.push_back(x);
    const Index position = nodes.first + nodes.numbers.find(number).value();
    if (!(mesh.points[position] == x))
      line.fail("node " + std::to_string(number) + " is listed twice, at different places");
    if (set) set->members.push_back(position);
  }
}

void read_elements(const Card& card, const AbaqusType& type, AbaqusScope& scope, MeshData& mesh) {
  auto* const set = card.has("ELSET") ? &scope.elements.set(card.parameter("ELSET")) : nullptr;
  const std::size_t wanted = 1 + type.node_order.size();
  std::vector<GlobalId> numbers;
  for (const DeckLine& line : card.data) {
    for (const std::string_view field : line.fields())
      numbers.push_back(line.integer(field, "a node or element number"));
    if (numbers.size() < wanted && &line != &card.data.back() && (line.text.ends_with(',') || numbers.size() > 8))
      continue;
    const auto fail = [&](const std::string& cause) { line.fail("element " + std::to_string(numbers[0]) + cause); };
    if (numbers.size() != wanted) {
      fail(" has " + std::to_string(numbers.size() - 1) + " nodes, but its type has " + std::to_string(wanted - 1));
    }
    if (!scope.elements.numbers.add(numbers[0])) fail(" is listed twice");
    MeshData::Piece piece{type.shape, {}, {}, type.order, numbers[0]};
    for (const int k : type.node_order) {
      const auto node = scope.nodes.numbers.find(numbers[k + 1]);
      if (!node) fail(" uses node " + std::to_string(numbers[k + 1]) + ", which is not listed");
      piece.nodes.push_back(scope.nodes.first + node.value());
    }
    if (set) set->members.push_back(static_cast<Index>(mesh.pieces.size()));
    mesh.pieces.push_back(std::move(piece));
    scope.is_shell.push_back(type.is_shell);
    numbers.clear();
  }
}

void read_scope(AbaqusScope& scope, MeshData& mesh, std::set<std::string>& ignored) {
  scope.nodes.first = static_cast<Index>(mesh.points.size());
  scope.elements.first = static_cast<Index>(mesh.pieces.size());
  for (const Card* card : scope.cards) {
    if (card->keyword == "*NODE") read_nodes(*card, scope.nodes, mesh);
  }
  for (const Card* card : scope.cards) {
    const std::string& keyword = card->keyword;
    if (keyword == "*INSTANCE") {
      place(*card, mesh.points, scope.nodes.first);
    } else if (keyword == "*ELEMENT") {
      const std::string name = as_keyword(card->parameter("TYPE"));
      if (const auto type = abaqus_type(name)) {
        read_elements(*card, *type, scope, mesh);
      } else if (is_discrete_type(name)) {
        ignored.insert("elements of type " + shown(name));
        if (card->has("ELSET")) scope.elements.set(card->parameter("ELSET"));
      } else {
        card->line.fail("element type " + shown(name) + " is not read; use a continuum type such as C3D10 or CPS4");
      }
    } else if (is_one_of(keyword, {"*TIE", "*EQUATION", "*MPC", "*COUPLING", "*CONTACT", "*CONTACTPAIR", "*RIGIDBODY",
                                   "*KINEMATICCOUPLING", "*DISTRIBUTINGCOUPLING", "*SHELLTOSOLIDCOUPLING",
                                   "*EMBEDDEDELEMENT", "*CYCLICSYMMETRYMODEL", "*PRE-TENSIONSECTION", "*FASTENER"})) {
      ignored.insert("constraints of the kind " + keyword);
    } else if (is_one_of(keyword, {"*IMPERFECTION", "*MODELCHANGE", "*IMPORT", "*SYMMETRICMODELGENERATION"})) {
      ignored.insert("changes to the mesh by " + keyword);
    } else if (is_one_of(keyword, {"*NGEN", "*NFILL", "*NCOPY", "*NMAP", "*ELGEN", "*ELCOPY", "*SYSTEM"}) &&
               (keyword != "*SYSTEM" || !card->data.empty())) {
      card->line.fail(keyword + " is not read; export the mesh with every node and element written out");
    }
  }
}

/// Sorts the cards into instances, each with the cards of its part before its own, and last the rest of the model. If
/// there are no instances, each part is used once.
std::vector<AbaqusScope> scopes_of(const Deck& deck) {
  std::map<std::string, AbaqusScope> parts;
  std::vector<AbaqusScope> scopes;
  AbaqusScope model;
  AbaqusScope* current = &model;
  std::size_t instanced_lines = 0;
  for (const Card& card : deck.cards()) {
    if (card.keyword == "*PART") {
      current = &parts[to_upper(card.parameter("NAME"))];
      current->name = card.parameter("NAME");
    } else if (card.keyword == "*INSTANCE") {
      const auto part = parts.find(to_upper(card.parameter("PART")));
      if (part == parts.end()) card.line.fail("no *PART above has the name " + shown(card.parameter("PART")));
      for (const Card* copied : part->second.cards) instanced_lines += 1 + copied->data.size();
      if (instanced_lines > max_instanced_lines) {
        card.line.fail("the instances hold more than the limit of " + std::to_string(max_instanced_lines) + " lines");
      }
      current = &scopes.emplace_back(AbaqusScope{card.parameter("NAME"), part->second.cards});
    } else if (card.keyword == "*ENDPART" || card.keyword == "*ENDINSTANCE") {
      current = &model;
    }
    current->cards.push_back(&card);
  }
  if (scopes.empty()) {
    for (auto& entry : parts) scopes.push_back(std::move(entry.second));
  }
  scopes.push_back(std::move(model));
  return scopes;
}

}  // namespace

MeshData parse_abaqus(std::string_view contents, const std::filesystem::path& file) {
  const Deck deck(contents, file);
  std::vector<AbaqusScope> scopes = scopes_of(deck);
  MeshData mesh;
  mesh.warnings = deck.warnings();
  std::set<std::string> ignored;
  for (AbaqusScope& scope : scopes) read_scope(scope, mesh, ignored);
  add_abaqus_groups(scopes, mesh);
  for (const std::string& things : ignored) mesh.warnings.push_back(things + " are ignored");
  return mesh;
}

}  // namespace lobatto::detail
