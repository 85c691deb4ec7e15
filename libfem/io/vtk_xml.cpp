#include <lobatto/io/vtk_xml.hpp>

#include <fmt/format.h>
#include <zlib.h>

#include <bit>
#include <new>

namespace lobatto::detail {
namespace {

constexpr std::size_t block_size = 1 << 16;

// An array's header: the number of blocks, their size, the size of a shorter last one, and each one's compressed size.
constexpr int block_count = 0, last_size = 2;

std::string opening(std::string_view type) {
  return fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"{}\" version=\"2.2\" byte_order=\"{}\" header_type=\"UInt64\" "
      "compressor=\"vtkZLibDataCompressor\">\n",
      type, std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian");
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'')
      escaped += fmt::format("&#{};", static_cast<int>(c));
    else
      escaped += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
  }
  return escaped;
}

VtkArray::VtkArray(std::string_view name, std::string_view type, int components)
    : attributes_(fmt::format(R"(type="{}" Name="{}" NumberOfComponents="{}")", type, escape_markup(name), components)),
      header_{0, block_size, 0} {}

void VtkArray::append_bytes(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, block_size - block_.size());
    block_ += part;
    bytes.remove_prefix(part.size());
    if (block_.size() == block_size) compress_block();
  }
}

void VtkArray::compress_block() {
  const std::size_t start = compressed_.size();
  uLongf size = compressBound(block_.size());
  compressed_.resize(start + size);
  if (compress2(reinterpret_cast<Bytef*>(&compressed_[start]), &size, reinterpret_cast<const Bytef*>(block_.data()),
                block_.size(), Z_BEST_SPEED) != Z_OK)
    throw std::bad_alloc();
  compressed_.resize(start + size);
  ++header_[block_count];
  header_[last_size] = block_.size() % block_size;
  header_.push_back(size);
  block_.clear();
}

std::size_t VtkArray::finish() {
  if (!block_.empty()) compress_block();
  return header_.size() * sizeof(std::uint64_t) + compressed_.size();
}

void VtkArray::write(PendingFile& file) const {
  file.write({reinterpret_cast<const char*>(header_.data()), header_.size() * sizeof(std::uint64_t)});
  file.write(compressed_);
}

void write_vtu(VtkPiece& piece, PendingFile& file) {
  std::string xml = opening("UnstructuredGrid");
  xml += fmt::format("<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n", piece.point_count,
                     piece.cell_count);
  std::size_t offset = 0;
  const auto describe = [&](std::string_view tag, std::string_view attributes, std::vector<VtkArray>& arrays) {
    xml += fmt::format("<{} {}>\n", tag, attributes);
    for (VtkArray& array : arrays) {
      xml += fmt::format("  <DataArray {} format=\"appended\" offset=\"{}\"/>\n", array.attributes(), offset);
      offset += array.finish();
    }
    xml += fmt::format("</{}>\n", tag);
  };
  describe("PointData", piece.active, piece.point_data);
  describe("CellData", "", piece.cell_data);
  describe("Points", "", piece.points);
  describe("Cells", "", piece.cells);
  file.write(xml + "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");
  for (const auto* arrays : {&piece.point_data, &piece.cell_data, &piece.points, &piece.cells})
    for (const VtkArray& array : *arrays) array.write(file);
  file.write("\n</AppendedData>\n</VTKFile>\n");
  file.close();
}

void write_pvtu(const VtkPiece& like, const std::vector<std::string>& sources, PendingFile& file) {
  std::string xml = opening("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n";
  const auto describe = [&](std::string_view tag, std::string_view attributes, const std::vector<VtkArray>& arrays) {
    xml += fmt::format("<{} {}>\n", tag, attributes);
    for (const VtkArray& array : arrays) xml += fmt::format("  <PDataArray {}/>\n", array.attributes());
    xml += fmt::format("</{}>\n", tag);
  };
  describe("PPointData", like.active, like.point_data);
  describe("PCellData", "", like.cell_data);
  describe("PPoints", "", like.points);
  for (const std::string& source : sources) xml += fmt::format("<Piece Source=\"{}\"/>\n", escape_markup(source));
  file.write(xml + "</PUnstructuredGrid>\n</VTKFile>\n");
  file.close();
}

}  // namespace lobatto::detail
