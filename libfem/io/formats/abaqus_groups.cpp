// The element sets, surfaces and node sets of an Abaqus model, as groups.

#include <lobatto/io/formats/abaqus_elements.hpp>
#include <lobatto/io/formats/abaqus_model.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

using Kind = AbaqusItems AbaqusScope::*;

void sort_unique(std::vector<Index>& list) {
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}

/// Appends the items with the numbers first, first + step, ..., last that exist.
void generate(const DeckLine& line, const AbaqusItems& items, std::vector<Index>& members) {
  const auto fields = line.fields();
  if (fields.size() < 2) line.fail("expected the first and the last number to generate");
  const GlobalId first = line.integer(fields[0], "the first number"), last = line.integer(fields[1], "the last number");
  const GlobalId step = fields.size() > 2 ? line.integer(fields[2], "the step") : 1;
  if (step == 0 || last < first) line.fail("expected a first number, a last one that is no less, and a positive step");
  const auto& numbers = items.numbers.numbers();
  if ((last - first) / step < std::ssize(numbers)) {
    for (GlobalId k = 0; k <= (last - first) / step; ++k) {
      if (const auto found = items.numbers.find(first + k * step)) members.push_back(items.first + *found);
    }
    return;
  }
  for (Index i = 0; i < std::ssize(numbers); ++i) {
    if (numbers[i] >= first && numbers[i] <= last && (numbers[i] - first) % step == 0)
      members.push_back(items.first + i);
  }
}

class GroupMaker {
 public:
  GroupMaker(std::vector<AbaqusScope>& scopes, MeshData& mesh)
      : scopes_(scopes), mesh_(mesh), dimension_(dimension_of(mesh)), element_count_(std::ssize(mesh.pieces)) {}

  void run() {
    for (AbaqusScope& scope : scopes_) {
      for (const Card* card : scope.cards) {
        if (card->keyword == "*ELSET") read_set(*card, scope, &AbaqusScope::elements);
      }
      for (const Card* card : scope.cards) {
        if (card->keyword == "*NSET") read_set(*card, scope, &AbaqusScope::nodes);
      }
      for (const auto& [key, set] : scope.elements.sets) {
        if (set.is_internal) continue;
        for (const Index piece : set.members) join(mesh_.pieces[piece], scope, set.name);
      }
      for (const Card* card : scope.cards) {
        if (card->keyword == "*SURFACE") read_surface(*card, scope);
      }
    }
    const auto explicit_groups = groups_;
    for (const AbaqusScope& scope : scopes_) {
      for (const auto& [key, set] : scope.nodes.sets) {
        if (!explicit_groups.contains({dimension_ - 1, key})) add_node_set(set, scope);
      }
    }
  }

 private:
  AbaqusScope* instance(std::string_view name) {
    for (AbaqusScope& scope : scopes_) {
      if (to_upper(scope.name) == to_upper(unquoted(name))) return &scope;
    }
    return nullptr;
  }

  /// The items that a field stands for: a number or a set, either of which may follow an instance and a full stop.
  std::vector<Index> resolve(const DeckLine& line, std::string_view field, AbaqusScope& scope, Kind kind) {
    const AbaqusItems* items = &(scope.*kind);
    if (const auto stop = field.find('.'); stop != std::string_view::npos && !items->sets.contains(to_upper(field))) {
      if (AbaqusScope* other = instance(field.substr(0, stop))) {
        items = &(other->*kind);
        field = unquoted(field.substr(stop + 1));
      }
    }
    if (const auto number = to_integer(field)) {
      const auto found = items->numbers.find(*number);
      return found ? std::vector{items->first + *found} : std::vector<Index>{};
    }
    auto set = items->sets.find(to_upper(field));
    if (set == items->sets.end())
      set =
          std::ranges::find(items->sets, as_keyword(field), [](const auto& entry) { return as_keyword(entry.first); });
    if (set == items->sets.end()) line.fail("expected a number or the name of a set, but found " + shown(field));
    return set->second.members;
  }

  void read_set(const Card& card, AbaqusScope& scope, Kind kind) {
    AbaqusScope* source = card.has("INSTANCE") ? instance(card.parameter("INSTANCE")) : &scope;
    if (!source) card.line.fail("there is no instance " + shown(card.parameter("INSTANCE")));
    AbaqusItems::Set& set = (scope.*kind).set(card.parameter(card.keyword.substr(1)));
    set.is_internal = card.has("INTERNAL");
    const auto append = [&](const std::vector<Index>& more) {
      set.members.insert(set.members.end(), more.begin(), more.end());
      if (set.members.size() > 2 * (mesh_.points.size() + mesh_.pieces.size())) sort_unique(set.members);
    };
    if (card.keyword == "*NSET" && card.has("ELSET")) {
      for (const Index piece : resolve(card.line, card.parameter("ELSET"), *source, &AbaqusScope::elements)) {
        append(mesh_.pieces[piece].nodes);
      }
    }
    for (const DeckLine& line : card.data) {
      if (card.has("GENERATE")) {
        std::vector<Index> range;
        generate(line, source->*kind, range);
        append(range);
        continue;
      }
      for (const std::string_view field : line.fields()) {
        if (!field.empty()) append(resolve(line, field, *source, kind));
      }
    }
    sort_unique(set.members);
  }

  void read_surface(const Card& card, AbaqusScope& scope) {
    const std::string& name = card.parameter("NAME");
    const std::string type = card.has("TYPE") ? as_keyword(card.parameter("TYPE")) : "ELEMENT";
    const bool lists_nodes = std::string_view("NODE").starts_with(type);
    if (card.has("COMBINE") || card.has("CROP") || !(lists_nodes || std::string_view("ELEMENT").starts_with(type))) {
      return mesh_.warnings.push_back("the surface " + shown(name) + " is ignored, as it lists no elements or nodes");
    }
    for (const DeckLine& line : card.data) {
      const auto fields = line.fields();
      if (lists_nodes) {
        const auto nodes = resolve(line, fields[0], scope, &AbaqusScope::nodes);
        auto& members = scope.nodes.set(name).members;
        members.insert(members.end(), nodes.begin(), nodes.end());
        if (members.size() > 2 * mesh_.points.size()) sort_unique(members);
      } else {
        const auto pieces = resolve(line, fields[0], scope, &AbaqusScope::elements);
        add_faces(line, pieces, fields.size() > 1 ? as_keyword(fields[1]) : "", scope, name);
      }
    }
  }

  bool is_shell(Index piece) const {
    const auto holds = [&](const AbaqusScope& scope) {
      return piece < scope.elements.first + std::ssize(scope.is_shell);
    };
    const AbaqusScope& scope = *std::ranges::find_if(scopes_, holds);
    return scope.is_shell[piece - scope.elements.first];
  }

  /// With no label, the faces are the free ones. Abaqus calls the edges of a shell E1, E2, ...; CalculiX calls them S3,
  /// S4, ..., after its two sides.
  void add_faces(const DeckLine& line, const std::vector<Index>& pieces, const std::string& label,
                 const AbaqusScope& scope, const std::string& name) {
    const std::size_t digit = label.starts_with("END") ? 3 : 1;
    const bool is_numbered = label.size() == digit + 1 && (label[0] == 'S' || label[0] == 'E') && label[digit] >= '1';
    for (const Index p : pieces) {
      const Shape shape = mesh_.pieces[p].shape;
      const auto& sides = abaqus_sides(shape);
      const int skipped = is_shell(p) && label.starts_with('S') ? 2 : 0;
      const int side = is_numbered ? label[digit] - '1' - skipped : 0;
      const bool is_flat_side = label == "SPOS" || label == "SNEG" || label == "SP" || label == "SN" || side < 0;
      if (is_flat_side ? dimension_of(shape) < 3 : label.empty() && dimension_of(shape) < dimension_) {
        join(mesh_.pieces[p], scope, name);
      } else if (label.empty() || (label == "EDGE" && dimension_of(shape) == 2 && dimension_ == 2)) {
        for (int s = 0; s < std::ssize(sides); ++s) {
          if (free_masks()[p] >> s & 1) add_side(p, sides[s], dimension_ - 1, scope, name);
        }
      } else if (is_numbered && side < std::ssize(sides) && (label[0] == 'S' || dimension_of(shape) < 3)) {
        add_side(p, sides[side], dimension_of(shape) - 1, scope, name);
      } else {
        line.fail("a " + std::string(to_string(shape)) + " has no face " + shown(label) + "; expected S1 to S" +
                  std::to_string(sides.size() + (is_shell(p) ? 2 : 0)));
      }
    }
  }

  void add_node_set(const AbaqusItems::Set& set, const AbaqusScope& scope) {
    NodeSetPieces found = pieces_of_nodes(mesh_, element_count_, set.members);
    for (MeshData::Piece& piece : found.pieces) {
      join(piece, scope, set.name);
      mesh_.pieces.push_back(std::move(piece));
    }
    if (found.nodes_left_out > 0)
      mesh_.warnings.push_back("the node set " + shown(set.name) + " loses " + std::to_string(found.nodes_left_out) +
                               " mid-side nodes, since it lacks an end of their edges");
  }

  void add_side(Index piece, const std::vector<int>& vertices, int dimension, const AbaqusScope& scope,
                const std::string& name) {
    MeshData::Piece side = side_piece(mesh_.pieces[piece], vertices);
    if (dimension_of(side.shape) != dimension) return;
    join(side, scope, name);
    mesh_.pieces.push_back(std::move(side));
  }

  /// A name covers all instances. Where there are several, each also has its own "instance.name".
  void join(MeshData::Piece& piece, const AbaqusScope& scope, const std::string& name) {
    const auto add = [&](const std::string& full_name) {
      const int dimension = dimension_of(piece.shape);
      const auto [place, is_new] = groups_.try_emplace({dimension, to_upper(full_name)}, mesh_.groups.size());
      if (is_new) mesh_.groups.push_back({full_name, 0, dimension});
      piece.groups.push_back(place->second);
    };
    add(name);
    if (scopes_.size() > 2 && !scope.name.empty()) add(scope.name + "." + name);
  }

  /// For each element, one bit for each side that is on the boundary.
  const std::vector<std::uint8_t>& free_masks() {
    if (free_masks_.empty()) {
      free_masks_.resize(element_count_);
      for (const Side& free : free_sides(mesh_)) free_masks_[free.piece] |= 1 << free.side;
    }
    return free_masks_;
  }

  std::vector<AbaqusScope>& scopes_;
  MeshData& mesh_;
  int dimension_;
  Index element_count_;
  std::map<std::pair<int, std::string>, int> groups_;  ///< By dimension and name in capitals.
  std::vector<std::uint8_t> free_masks_;
};

}  // namespace

AbaqusItems::Set& AbaqusItems::set(const std::string& name) {
  return sets.try_emplace(to_upper(name), Set{name}).first->second;
}

void add_abaqus_groups(std::vector<AbaqusScope>& scopes, MeshData& mesh) { GroupMaker(scopes, mesh).run(); }

}  // namespace lobatto::detail
