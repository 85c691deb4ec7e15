// The Medit format, as text. The reference of an element is its group.

#include <map>
#include <utility>

#include <lobatto/io/formats/mesh_formats.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

constexpr std::pair<std::string_view, Shape> element_keywords[] = {{"EDGES", Shape::line},
                                                                   {"TRIANGLES", Shape::triangle},
                                                                   {"QUADRILATERALS", Shape::quadrilateral},
                                                                   {"QUADRANGLES", Shape::quadrilateral},
                                                                   {"TETRAHEDRA", Shape::tetrahedron},
                                                                   {"HEXAHEDRA", Shape::hexahedron},
                                                                   {"HEXAEDRA", Shape::hexahedron},
                                                                   {"PRISMS", Shape::prism},
                                                                   {"PENTAHEDRA", Shape::prism},
                                                                   {"PYRAMIDS", Shape::pyramid}};

std::size_t read_count(Scanner& in, std::string_view what) { return in.checked_count(in.integer(what), what); }

/// The sections may come in any order, so some are looked for ahead. This gives the place after their keyword.
std::optional<Scanner> find_section(Scanner in, std::string_view keyword) {
  for (std::string word; word = to_upper(in.word()), !word.empty() && word != "END";)
    if (word == keyword) return in;
  return {};
}

int read_reference(Scanner& in, std::string_view what) {
  const auto reference = in.integer(what);
  if (reference != static_cast<int>(reference)) in.fail("the reference is beyond the limit of 2147483647");
  return static_cast<int>(reference);
}

using Groups = std::map<std::pair<int, int>, int>;  ///< Positions by dimension and number.

void add_piece(MeshData::Piece piece, int reference, Groups& groups, MeshData& mesh) {
  if (reference != 0) {
    const Group group{"", reference, dimension_of(piece.shape)};
    const auto [place, is_new] = groups.try_emplace({group.dimension, group.number}, mesh.groups.size());
    if (is_new) mesh.groups.push_back(group);
    piece.groups = {place->second};
  }
  mesh.pieces.push_back(std::move(piece));
}

/// Many programs give a vertex the reference of an element that it lies on, which says nothing more.
void add_points(const std::vector<int>& references, Groups& groups, MeshData& mesh) {
  const int dimension = dimension_of(mesh);
  const bool all_have_one = std::ranges::count(references, 0) == 0;
  for (Index v = 0; v < std::ssize(references); ++v) {
    bool is_inherited = references[v] == 0;
    for (int d = 1; d < dimension + (all_have_one ? 1 : 0); ++d)
      is_inherited = is_inherited || groups.contains({d, references[v]});
    if (!is_inherited) add_piece({Shape::point, {v}}, references[v], groups, mesh);
  }
}

/// Returns their references.
std::vector<int> read_vertices(Scanner& in, std::int64_t dimension, MeshData& mesh) {
  std::vector<int> references;
  if (dimension != 2 && dimension != 3) in.fail("expected Dimension 2 or 3 for the Vertices");
  for (auto n = read_count(in, "the number of vertices"); n > 0; --n) {
    Point& x = mesh.points.emplace_back();
    for (int axis = 0; axis < dimension; ++axis) x[axis] = in.real("a coordinate");
    references.push_back(read_reference(in, "the reference of a vertex"));
  }
  return references;
}

void read_elements(Scanner& in, Shape shape, Groups& groups, MeshData& mesh) {
  const auto count = read_count(in, "the number of elements");
  for (std::size_t n = 1; n <= count; ++n) {
    MeshData::Piece piece{
        shape, std::vector<Index>(reference_cell(shape).vertex_count()), {}, 1, static_cast<GlobalId>(n)};
    for (Index& node : piece.nodes) {
      const auto number = in.integer("a vertex of an element");
      if (number < 1 || number > std::ssize(mesh.points)) {
        in.fail("there is no vertex " + std::to_string(number) + "; expected 1 to " +
                std::to_string(mesh.points.size()));
      }
      node = static_cast<Index>(number - 1);
    }
    add_piece(std::move(piece), read_reference(in, "the reference of an element"), groups, mesh);
  }
}

}  // namespace

MeshData parse_medit(std::string_view contents, const std::filesystem::path& file) {
  Scanner in(contents, file.string());
  in.set_comment_mark('#');
  in.expect("MeshVersionFormatted");
  in.integer("the version of the format");

  MeshData mesh;
  Groups groups;
  std::vector<int> references;
  std::optional<Scanner> dimension = find_section(in, "DIMENSION"), vertices = find_section(in, "VERTICES");
  if (vertices) references = read_vertices(*vertices, dimension ? dimension->integer("the dimension") : 0, mesh);

  bool skipping = false;  // The data of a keyword that does not matter here.
  for (std::string keyword; keyword = to_upper(in.word()), !keyword.empty() && keyword != "END";) {
    if (to_real(keyword)) {
      if (!skipping) in.fail("expected a keyword; does the section above hold more entries than its count says?");
      continue;
    }
    const auto* element = std::find_if(std::begin(element_keywords), std::end(element_keywords),
                                       [&](const auto& entry) { return keyword.starts_with(entry.first); });
    const bool starts_as_element = element != std::end(element_keywords);
    skipping = false;
    if (keyword == "DIMENSION") {
      in.integer("the dimension");
    } else if (keyword == "VERTICES") {
      if (!vertices) in.fail("there is a second section of Vertices; expected one");
      in = *std::exchange(vertices, std::nullopt);
    } else if (starts_as_element && keyword == element->first) {
      read_elements(in, element->second, groups, mesh);
    } else if (starts_as_element && keyword.size() == element->first.size() + 2) {
      in.fail("curved elements such as " + shown(keyword) + " are not read from Medit files; save the mesh as .msh");
    } else {
      skipping = true;
    }
  }
  add_points(references, groups, mesh);
  return mesh;
}

}  // namespace lobatto::detail
