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
    const auto set = items->sets.find(to_upper(field));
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
    const std::string type = card.has("TYPE") ? to_upper(card.parameter("TYPE")) : "ELEMENT";
    if (card.has("COMBINE") || card.has("CROP") || (type != "NODE" && type != "ELEMENT")) {
      return mesh_.warnings.push_back("the surface " + shown(name) + " is ignored, as it lists no elements or nodes");
    }
    for (const DeckLine& line : card.data) {
      const auto fields = line.fields();
      if (type == "NODE") {
        const auto nodes = resolve(line, fields[0], scope, &AbaqusScope::nodes);
        auto& members = scope.nodes.set(name).members;
        members.insert(members.end(), nodes.begin(), nodes.end());
        if (members.size() > 2 * mesh_.points.size()) sort_unique(members);
      } else {
        const auto pieces = resolve(line, fields[0], scope, &AbaqusScope::elements);
        add_faces(line, pieces, fields.size() > 1 ? to_upper(fields[1]) : "", scope, name);
      }
    }
  }

  /// With no label, the faces are the free ones.
  void add_faces(const DeckLine& line, const std::vector<Index>& pieces, const std::string& label,
                 const AbaqusScope& scope, const std::string& name) {
    for (const Index p : pieces) {
      const Shape shape = mesh_.pieces[p].shape;
      const auto& sides = abaqus_sides(shape);
      if (label == "SPOS" || label == "SNEG" || (label.empty() && dimension_of(shape) < dimension_)) {
        join(mesh_.pieces[p], scope, name);
      } else if (label.empty()) {
        for (int s = 0; s < std::ssize(sides); ++s) {
          if (free_masks()[p] >> s & 1) add_side(p, sides[s], dimension_ - 1, scope, name);
        }
      } else if (label.size() == 2 && label[1] >= '1' && label[1] - '1' < std::ssize(sides)) {
        add_side(p, sides[label[1] - '1'], dimension_of(shape) - 1, scope, name);
      } else {
        line.fail("a " + std::string(to_string(shape)) + " has no face " + shown(label) + "; expected S1 to S" +
                  std::to_string(sides.size()));
      }
    }
  }

  /// A node set stands for the boundary facets that it covers; if none, for the edges; if none, for its vertices.
  void add_node_set(const AbaqusItems::Set& set, const AbaqusScope& scope) {
    std::vector<bool> is_member(mesh_.points.size());
    for (const Index node : set.members) is_member[node] = true;
    const std::size_t before = mesh_.pieces.size();
    for (int dimension = dimension_ - 1; dimension >= 0 && mesh_.pieces.size() == before; --dimension) {
      for (Index p = 0; p < element_count_; ++p) {
        const ReferenceCell& cell = reference_cell(mesh_.pieces[p].shape);
        if (cell.dimension < dimension_) continue;
        const auto add_if_covered = [&](const std::vector<int>& vertices) {
          if (std::all_of(vertices.begin(), vertices.end(),
                          [&](int v) { return is_member[mesh_.pieces[p].nodes[v]]; })) {
            add_side(p, vertices, dimension, scope, set.name);
          }
        };
        for (int k = 0; k < cell.first[dimension + 1] - cell.first[dimension]; ++k) {
          if (dimension < dimension_ - 1) {
            add_if_covered(cell.entities[cell.first[dimension] + k].vertices);
          } else if (free_masks()[p] >> k & 1) {
            add_if_covered(abaqus_sides(cell.shape)[k]);
          }
        }
      }
    }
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
