// Gmsh's MSH format: versions 1, 2, 4.0 and 4.1, as text or binary.

#include <fmt/format.h>

#include <limits>
#include <map>
#include <set>
#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/gmsh_links.hpp>
#include <lobatto/io/formats/gmsh_types.hpp>
#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

class GmshReader {
 public:
  GmshReader(std::string_view contents, const std::filesystem::path& file)
      : in_(contents, file.string()), file_(file) {}

  MeshData read(bool is_cad) {
    for (std::string_view word = in_.word(); !word.empty(); word = in_.word()) {
      if (word.starts_with('$')) section(std::string(word.substr(1)));
    }
    if (version_ == 0) throw InputError(file_.string() + " is not a Gmsh mesh: it has no $MeshFormat");
    check_partitions();
    name_groups();
    check_tags_were_saved();
    if (mesh_.groups.empty()) group_by_entity(is_cad);
    add_links(links_, mesh_);
    return std::move(mesh_);
  }

 private:
  struct Entity {
    std::vector<int> groups;
    int partition = 0;
  };

  void section(const std::string& name) {
    const bool is_first_version = name == "NOD" || name == "ELM";
    if (is_first_version) version_ = 10;
    const bool has_nodes = name == "Nodes" || name == "ParametricNodes" || name == "NOD";
    const bool has_elements = name == "Elements" || name == "ELM";
    const bool has_entities = version_ >= 40 && (name == "Entities" || name == "PartitionedEntities");
    if ((has_nodes || has_elements) && version_ == 0) in_.fail("expected $MeshFormat before $" + name);
    if (has_nodes || has_elements || has_entities) start_data(version_ >= 40);

    if (name == "MeshFormat") {
      format();
    } else if (name == "PhysicalNames") {
      physical_names();
    } else if (has_entities) {
      entities(name != "Entities");
    } else if (has_nodes) {
      version_ >= 40 ? node_blocks() : node_list(name == "ParametricNodes");
    } else if (has_elements) {
      version_ >= 40 ? element_blocks() : element_list();
    } else {
      if (name == "Periodic") try_periodic_links();
      return in_.skip_past("$End" + name);
    }
    in_.expect((is_first_version ? "$END" : "$End") + name);
  }

  void format() {
    const double version = in_.real("the version of the format");
    version_ = version >= 2 && version < 3 ? 20 : version == 4 ? 40 : version == 4.1 ? 41 : 0;
    if (version_ == 0) in_.fail("this version of MSH is not read; save the mesh as version 4.1 or 2.2");
    binary_ = in_.integer("0 for text or 1 for binary") != 0;
    const auto width = in_.integer("the size of a number");
    if (!binary_) return;
    if (width != 8 && (width != 4 || version_ != 41)) in_.fail("expected 8 as the size of a number");
    has_short_sizes_ = width == 4;
    in_.line();
    const auto one = in_.binary<std::int32_t>(false, "the number 1");
    swapped_ = one != 1;
    if (swapped_ && one != 1 << 24) in_.fail("expected the number 1 in binary; was the file copied as text?");
  }

  /// Version 2.0 gives no dimension, and Gmsh writes -1 for the names that it read from such a file.
  void physical_names() {
    for (auto n = text_count("the number of names"); n > 0; --n) {
      const auto first = in_.integer("the dimension of a group");
      const std::string_view rest = in_.line();
      const std::string_view second = rest.substr(0, rest.find_first_of(" \t\""));
      const auto number = to_integer(second);
      const std::string name(unquoted(number ? rest.substr(second.size()) : rest));
      if (!number || first == -1) {
        names_by_number_[std::abs(checked_tag(number.value_or(first)))] = name;
      } else {
        const int position = group(checked_dimension(first), *number);
        mesh_.groups[position].name = name;
      }
    }
  }

  /// A name without a dimension goes to all groups of its number that have no other.
  void name_groups() {
    for (Group& group : mesh_.groups) {
      const auto name = names_by_number_.find(group.number);
      if (group.name.empty() && name != names_by_number_.end()) group.name = name->second;
    }
  }

  /// With Mesh.SaveAll, version 2 keeps the names of the groups but puts no element in them.
  void check_tags_were_saved() {
    const auto is_grouped = [](const MeshData::Piece& piece) { return !piece.groups.empty(); };
    if (version_ >= 40 || (mesh_.groups.empty() && names_by_number_.empty())) return;
    if (mesh_.pieces.empty() || std::ranges::any_of(mesh_.pieces, is_grouped)) return;
    mesh_.warnings.push_back(file_.string() +
                             " names physical groups but puts no element in any. Gmsh writes version 2.2 so with "
                             "Mesh.SaveAll or -save_all: save it without that, or as version 4.1");
  }

  void entities(bool partitioned) {
    if (partitioned) {
      partition_count_ = size("the number of partitions");
      for (auto n = 2 * count("the number of ghost entities"); n > 0; --n) tag("a ghost entity");
    }
    std::size_t counts[4];
    for (auto& n : counts) n = count("the number of entities");
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (auto n = counts[dimension]; n > 0; --n) entity(dimension, partitioned);
    }
  }

  void entity(int dimension, bool partitioned) {
    Entity& entity = entities_[{dimension, tag("the number of an entity")}];
    bool is_interface = false;  // Between partitions: it carries the groups of the body that it cuts.
    if (partitioned) {
      is_interface = tag("the dimension of the parent") != dimension;
      tag("the parent of an entity");
      for (auto n = count("the number of partitions"); n > 0; --n) entity.partition = tag("a partition");
    }
    for (int k = dimension == 0 && version_ == 41 ? 3 : 6; k > 0; --k) skip_real("a bounding box");
    for (auto n = count("the number of physical groups"); n > 0; --n) {
      const int number = tag("a physical group");
      if (number != 0 && !is_interface) entity.groups.push_back(group(dimension, number));
    }
    if (dimension == 0) return;
    for (auto n = count("the number of bounding entities"); n > 0; --n) tag("a bounding entity");
  }

  void node_list(bool parametric) {
    const auto total = text_count("the number of nodes");
    start_data(true);
    for (auto n = total; n > 0; --n) {
      node(label("a node number"));
      if (!parametric) continue;
      const int dimension = checked_dimension(tag("the dimension of an entity"));
      tag("the number of an entity");
      for (int k = dimension % 3; k > 0; --k) skip_real("a parameter");
    }
  }

  void node_blocks() {
    for (auto blocks = block_count("the number of nodes"); blocks > 0; --blocks) {
      const int dimension = block_entity().first;
      const int parameters = tag("0 or 1 for parametric nodes") != 0 ? dimension : 0;
      std::vector<GlobalId> numbers(count("the number of nodes in a block"));
      if (version_ == 41) {
        for (GlobalId& number : numbers) number = label("a node number");
      }
      for (const GlobalId number : numbers) {
        node(version_ == 41 ? number : label("a node number"));
        for (int k = 0; k < parameters; ++k) skip_real("a parameter");
      }
    }
  }

  void node(GlobalId number) {
    Point x;
    for (int axis = 0; axis < 3; ++axis) x[axis] = real("a coordinate");
    if (nodes_.add(number)) return mesh_.points.push_back(x);
    if (mesh_.points[nodes_.find(number).value()] == x) return;
    in_.fail("node " + std::to_string(number) + " is listed twice, at different places");
  }

  /// A binary list has runs of elements with one type and number of tags; in text each element has its own.
  void element_list() {
    auto left = text_count("the number of elements");
    start_data(true);
    while (left > 0) {
      const GlobalId number = binary_ ? 0 : label("an element number");
      const GmshType type = element_type();
      const auto run = binary_ ? in_.checked_count(tag("the length of a run"), "the length of a run") : 1;
      if (run == 0 || run > left) in_.fail("a run of elements does not agree with the number of elements");
      const auto tags = version_ == 10 ? 3 : in_.checked_count(tag("the number of tags"), "the number of tags");
      for (auto n = run; n > 0; --n) tagged_element(binary_ ? label("an element number") : number, type, tags);
      left -= run;
    }
  }

  void tagged_element(GlobalId number, const GmshType& type, std::size_t tag_count) {
    int tags[4]{};  // The physical group, the entity, the number of partitions and the first of them.
    for (std::size_t k = 0; k < tag_count; ++k) {
      const int value = tag("a tag");
      if (k < 4) tags[k] = value;
    }
    if (version_ == 10 && tags[2] != type.node_count) in_.fail("the number of nodes does not suit the element type");
    Entity entity{{}, tags[3]};
    if (tags[0] != 0) entity.groups.push_back(group(dimension_of(type.shape), tags[0]));
    element(number, type, tags[1], entity);
  }

  void element_blocks() {
    for (auto blocks = block_count("the number of elements"); blocks > 0; --blocks) {
      const auto key = block_entity();
      const GmshType type = element_type();
      const Entity& entity = entities_[{dimension_of(type.shape), key.second}];
      for (auto n = count("the number of elements in a block"); n > 0; --n) {
        element(label("an element number"), type, key.second, entity);
      }
    }
  }

  void element(GlobalId number, const GmshType& type, int entity_number, const Entity& entity) {
    std::vector<Index> nodes(type.node_count);
    for (Index& node : nodes) {
      const GlobalId name = label("a node of an element");
      const auto position = nodes_.find(name);
      if (!position) {
        in_.fail("element " + std::to_string(number) + " uses node " + std::to_string(name) + ", which is not listed");
      }
      node = *position;
    }
    mesh_.pieces.push_back({type.shape, std::move(nodes), entity.groups, type.order, number});
    entity_of_piece_.push_back(entity_number);
    if (entity.partition > 0) partitions_[dimension_of(type.shape)].insert(entity.partition);
  }

  /// Stays at the start of the section, since the mesh can do without one that it cannot read.
  void try_periodic_links() {
    const Scanner start = in_;
    const bool was_binary = std::exchange(binary_, binary_ && version_ >= 40);  // Version 2 writes it as text.
    try {
      periodic_links();
    } catch (const InputError& error) {
      links_.clear();
      mesh_.warnings.push_back(fmt::format("the periodic links are not honoured: {}", error.what()));
    }
    binary_ = was_binary;
    in_ = start;
  }

  void periodic_links() {
    if (binary_ && version_ == 40) in_.fail("those of binary MSH 4.0 are not read; save the mesh as version 4.1");
    start_data(true);
    for (auto n = count("the number of periodic links"); n > 0; --n) {
      GmshLink& link = links_.emplace_back(GmshLink{checked_dimension(tag("the dimension of a periodic link")),
                                                    tag("a periodic entity"), tag("a periodic entity")});
      const auto entries = version_ == 41 ? count("the number of entries of a map") : in_.accept("Affine") ? 16 : 0;
      for (std::size_t k = 0; k < entries; ++k)
        if (const double entry = real("an entry of a map"); entries == 16 && k < 12 && k % 4 < 3)
          link.turn.entries[k / 4].entries[k % 4] = entry;
      for (auto pairs = count("the number of periodic nodes"); pairs > 0; --pairs) {
        const auto copy = nodes_.find(label("a periodic node")), source = nodes_.find(label("a periodic node"));
        if (copy && source) link.points[*copy] = *source;  // Nodes outside all physical groups are not saved.
      }
    }
    in_.expect("$EndPeriodic");
  }

  /// Version 2 does not say how many partitions there are, so its first part is known by the name that Gmsh gives it.
  void check_partitions() const {
    const std::set<int>& present = partitions_[dimension_of(mesh_)];
    if (present.size() != 1) return;
    const std::string stem = file_.stem().string();
    if (partition_count_ > 1 || *present.begin() > 1 || (version_ < 40 && stem.ends_with("_1"))) {
      throw InputError(file_.string() + " holds only part " + std::to_string(*present.begin()) +
                       " of a partitioned mesh; save the whole mesh in one file, and Lobatto will partition it");
    }
  }

  /// Without physical groups, the entities of the geometry serve as groups of cells and facets.
  void group_by_entity(bool names_the_rest) {
    const int lowest = dimension_of(mesh_) - 1;
    for (std::size_t i = 0; i < mesh_.pieces.size(); ++i) {
      const int dimension = dimension_of(mesh_.pieces[i].shape), number = entity_of_piece_[i];
      if (number <= 0 || (dimension < lowest && !names_the_rest)) continue;
      const int position = group(dimension, number);
      mesh_.pieces[i].groups = {position};
      if (dimension < lowest)
        mesh_.groups[position] = {(dimension == 0 ? "point " : "edge ") + std::to_string(number), 0, dimension};
    }
  }

  /// The position of a group. A negative number is the same group with its elements reversed.
  int group(int dimension, std::int64_t number) {
    const int magnitude = std::abs(checked_tag(number));
    const auto [place, is_new] = groups_.try_emplace({dimension, magnitude}, static_cast<int>(mesh_.groups.size()));
    if (is_new) mesh_.groups.push_back({"", magnitude, dimension});
    return place->second;
  }

  std::size_t block_count(std::string_view total) {
    const auto blocks = count("the number of blocks");
    count(total);
    for (int k = 0; k < 2 && version_ == 41; ++k) size("the least and the greatest number");
    return blocks;
  }

  std::pair<int, int> block_entity() {
    int dimension = tag("the entity of a block"), number = tag("the entity of a block");
    if (version_ == 40) std::swap(dimension, number);
    return {checked_dimension(dimension), number};
  }

  GmshType element_type() {
    const int code = tag("an element type");
    const auto type = gmsh_type(code);
    if (!type) in_.fail("element type " + std::to_string(code) + " is not one of Gmsh's standard shapes");
    return *type;
  }

  int checked_dimension(std::int64_t value) const {
    if (value < 0 || value > 3) in_.fail("expected a dimension from 0 to 3, but found " + std::to_string(value));
    return static_cast<int>(value);
  }
  int checked_tag(std::int64_t value) const {
    constexpr int most = std::numeric_limits<int>::max();
    if (value < -most || value > most) in_.fail(std::to_string(value) + " is beyond the limit of 2147483647");
    return static_cast<int>(value);
  }

  /// Binary data starts on the next line.
  void start_data(bool now) {
    if (binary_ && now) in_.line();
  }
  int tag(std::string_view what) {
    return checked_tag(binary_ ? in_.binary<std::int32_t>(swapped_, what) : in_.integer(what));
  }
  std::int64_t size(std::string_view what) {
    if (!binary_) return in_.integer(what);
    return has_short_sizes_ ? in_.binary<std::uint32_t>(swapped_, what) : in_.binary<std::int64_t>(swapped_, what);
  }
  GlobalId label(std::string_view what) { return version_ == 41 || !binary_ ? size(what) : tag(what); }
  std::size_t count(std::string_view what) { return in_.checked_count(size(what), what); }
  std::size_t text_count(std::string_view what) { return in_.checked_count(in_.integer(what), what); }
  double real(std::string_view what) { return binary_ ? in_.binary<double>(swapped_, what) : in_.real(what); }
  /// The box of an empty entity is written as a number that overflows.
  void skip_real(std::string_view what) {
    if (binary_) {
      real(what);
    } else if (const auto word = in_.word(); word.empty() || word.starts_with('$')) {
      in_.fail("expected " + std::string(what) + "; is the section cut short?");
    }
  }

  Scanner in_;
  std::filesystem::path file_;
  int version_ = 0;  ///< 10, 20, 40 or 41.
  bool binary_ = false;
  bool swapped_ = false;
  bool has_short_sizes_ = false;

  MeshData mesh_;
  FileNumbers nodes_;
  std::map<std::pair<int, int>, int> groups_;  ///< These two go by dimension and number.
  std::map<std::pair<int, int>, Entity> entities_;
  std::map<int, std::string> names_by_number_;
  std::vector<int> entity_of_piece_;
  std::vector<GmshLink> links_;
  std::int64_t partition_count_ = 0;
  std::set<int> partitions_[4];  ///< Those that hold elements of each dimension.
};

}  // namespace

MeshData parse_gmsh(std::string_view contents, const std::filesystem::path& file, bool is_cad) {
  return GmshReader(contents, file).read(is_cad);
}

}  // namespace lobatto::detail
