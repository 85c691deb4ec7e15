#include <lobatto/io/formats/mesh_formats.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

/// Other formats, by their first bytes.
constexpr std::pair<std::string_view, const char*> foreign_formats[] = {
    {"(", "a Fluent mesh"},
    {"MFEM", "an MFEM mesh"},
    {"# vtk", "a VTK file"},
    {"<", "an XML or HTML file"},
    {"solid", "an STL surface"},
    {"ISO-10303", "STEP geometry, whose name must end in .step"},
    {"\x89HDF", "an HDF5 file, such as MED or CGNS"},
    {"CDF", "an Exodus mesh"},
    {"\x1F\x8B", "compressed with gzip"},
    {"PK", "a zip archive"},
    {"version https://git-lfs", "a Git LFS pointer, which git lfs pull replaces with the mesh"}};

MeshData parse_any(std::string_view contents, const std::filesystem::path& file) {
  const std::string_view text = trimmed(contents);
  if (text.empty()) throw InputError(file.string() + " is empty");
  if (text.starts_with('$')) return parse_gmsh(contents, file);
  if (text.starts_with('*')) return parse_abaqus(contents, file);
  if (text.starts_with("MeshVersionFormatted")) return parse_medit(contents, file);

  const std::string readable =
      "; Lobatto reads Gmsh .msh and .geo, Abaqus and CalculiX .inp, Medit .mesh, and CAD as .step, .brep or .iges";
  for (const auto& [start, name] : foreign_formats) {
    if (text.starts_with(start)) throw InputError((file.string() + " is " + name).append(readable));
  }
  const std::string extension = to_upper(file.extension().string());
  if (extension == ".MSH") return parse_gmsh(contents, file);
  if (extension == ".INP") return parse_abaqus(contents, file);
  if (extension == ".MESH") return parse_medit(contents, file);
  throw InputError(file.string() + " is in no known mesh format" + readable);
}

}  // namespace

MeshData parse_mesh(std::string_view contents, const std::filesystem::path& file) {
  MeshData mesh = parse_any(contents, file);
  mesh.source = file.string();
  tidy_mesh(mesh);
  return mesh;
}

int dimension_of(const MeshData& mesh) {
  int dimension = 0;
  for (const auto& piece : mesh.pieces) dimension = std::max(dimension, dimension_of(piece.shape));
  return dimension;
}

bool FileNumbers::add(GlobalId number) {
  if (find(number)) return false;
  const auto position = static_cast<Index>(numbers_.size());
  if (number != position + 1) others_.emplace(number, position);
  numbers_.push_back(number);
  return true;
}

std::optional<Index> FileNumbers::find(GlobalId number) const {
  if (number >= 1 && number <= std::ssize(numbers_) && numbers_[number - 1] == number) return number - 1;
  const auto found = others_.find(number);
  return found == others_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace lobatto::detail
