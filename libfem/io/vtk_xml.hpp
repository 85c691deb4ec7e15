#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <lobatto/io/pending_file.hpp>

namespace lobatto::detail {

/// An array of a VTK XML file. It is compressed block by block as it grows.
class VtkArray {
 public:
  /// `type` is VTK's name for the type of the values that will be appended, such as "Float64".
  VtkArray(std::string_view name, std::string_view type, int components = 1);

  template <class T>
  void append(std::span<const T> values) {
    append_bytes({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }
  template <class T>
  void append_one(T value) {
    append(std::span<const T>(&value, 1));
  }

  /// Its type, name and number of components as XML attributes.
  const std::string& attributes() const { return attributes_; }
  /// Ends the array, and gives the number of bytes that write() will write.
  std::size_t finish();
  void write(PendingFile& file) const;

 private:
  void append_bytes(std::string_view bytes);
  void compress_block();

  std::string attributes_;
  std::string block_;
  std::string compressed_;
  std::vector<std::uint64_t> header_;
};

/// One rank's part of an unstructured grid. The first array of point data is the one that viewers show at first.
struct VtkPiece {
  std::size_t point_count = 0;
  std::size_t cell_count = 0;
  std::vector<VtkArray> point_data;
  std::vector<VtkArray> cell_data;
  std::vector<VtkArray> points;  ///< The positions.
  std::vector<VtkArray> cells;   ///< Connectivity, offsets and types.
  std::string active;            ///< The attribute that names the first array, as in Scalars="u".
};

void write_vtu(VtkPiece& piece, PendingFile& file);

/// The file that lists the pieces, all of which have the arrays of `like`.
void write_pvtu(const VtkPiece& like, const std::vector<std::string>& sources, PendingFile& file);

/// Text that means itself in XML and HTML, also inside an attribute.
std::string escape_markup(std::string_view text);

}  // namespace lobatto::detail
