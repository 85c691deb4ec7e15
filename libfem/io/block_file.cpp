#include <lobatto/io/block_file.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <hdf5.h>
#include <unistd.h>
#include <zlib.h>

#include <bit>
#include <cerrno>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

namespace fs = std::filesystem;
using Word = std::uint64_t;

static_assert(std::endian::native == std::endian::little, "stored records are little-endian");
/// Each version only adds to what a file may hold, so all earlier ones are read too.
constexpr Word format_version = 2;

/// A row of the dataset "index".
struct Entry {
  Word start;
  Word size;
  Word checksum;
};

/// Each block's checksum starts from the header's plus its own number, so a block in the wrong place or file is
/// noticed.
Word checksum(const std::string& bytes, Word seed) {
  return crc32_z(seed & 0xffffffffU, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

/// Owns an HDF5 object of any kind. One that could not be made has a negative id, with which all further calls fail.
class Object {
 public:
  explicit Object(hid_t id) : id_(id) {}
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  ~Object() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// While it lives, HDF5 prints no errors.
class Silence {
 public:
  Silence() {
    H5Eget_auto2(H5E_DEFAULT, &report_, &data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() { H5Eset_auto2(H5E_DEFAULT, report_, data_); }

  /// HDF5 1.10 leaks when it meets damaged metadata, and would report an "infinite loop" when the program ends.
  void keep() { report_ = nullptr; }

 private:
  H5E_auto2_t report_ = nullptr;
  void* data_ = nullptr;
};

/// Many cluster file systems have no locks, and a file that is never changed in place needs none.
hid_t unlocked_access() {
  const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

/// Reads or writes `count` items from `first` on, in pieces that MPI can count.
template <class Call, class T>
bool transfer(Call call, hid_t dataset, hsize_t first, hsize_t count, T* items) {
  constexpr hsize_t longest = hsize_t{1} << 27;
  for (hsize_t done = 0; done < count; done += longest) {
    const hsize_t start = first + done, length = std::min(longest, count - done);
    const Object in_file(H5Dget_space(dataset)), in_memory(H5Screate_simple(1, &length, nullptr));
    const hid_t type = sizeof(T) == 1 ? H5T_NATIVE_UINT8 : H5T_NATIVE_UINT64;
    if (H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &start, nullptr, &length, nullptr) < 0 ||
        call(dataset, type, in_memory, in_file, H5P_DEFAULT, items + done) < 0)
      return false;
  }
  return true;
}

/// A file as one rank reads it by itself, so that damage cannot leave ranks waiting for each other inside HDF5.
class Reader {
 public:
  explicit Reader(const fs::path& path)
      : name_(path.string()), file_(H5Fopen(path.c_str(), H5F_ACC_RDONLY, Object(unlocked_access()))) {
    if (access(path.c_str(), R_OK) != 0)
      throw InputError(fmt::format("cannot read {}: {}", name_, std::strerror(errno)));
    require(file_ >= 0, "it is cut short, or is no HDF5 file");
    const Word version = attribute("lobatto_format");
    if (version < 1 || version > format_version)
      throw InputError(
          fmt::format("{} has the format {}, and this Lobatto reads formats up to {}; use the version that wrote it",
                      name_, version, format_version));
    seed_ = attribute("checksum");
  }

  Word block_count() const { return length(Object(H5Dopen2(file_, "index", H5P_DEFAULT))) / 3; }

  Message header() const {
    const Object dataset(H5Dopen2(file_, "header", H5P_DEFAULT));
    return verified(dataset, {0, length(dataset), seed_}, block_count());
  }

  template <class Take>
  void read(Word first, Word count, Take take) const {
    const Object index(H5Dopen2(file_, "index", H5P_DEFAULT)), data(H5Dopen2(file_, "blocks", H5P_DEFAULT));
    std::vector<Word> rows(3 * count);
    require(transfer(H5Dread, index, 3 * first, rows.size(), rows.data()), "its index cannot be read");
    for (Word i = 0; i < count; ++i)
      take(verified(data, {rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]}, seed_ + first + i));
  }

 private:
  void require(bool holds, const char* fault) const {
    if (!holds) throw InputError(fmt::format("{} is damaged, or is not a file of Lobatto's: {}", name_, fault));
  }

  Word attribute(const char* name) const {
    const Object attribute(H5Aopen(file_, name, H5P_DEFAULT));
    Word value = 0;
    require(H5Sget_simple_extent_npoints(Object(H5Aget_space(attribute))) == 1 &&
                H5Aread(attribute, H5T_NATIVE_UINT64, &value) >= 0,
            "it has no format version or no checksum");
    return value;
  }

  Word length(hid_t dataset) const {
    const Object space(H5Dget_space(dataset));
    require(H5Sget_simple_extent_ndims(space) == 1, "a dataset is missing");
    return H5Sget_simple_extent_npoints(space);
  }

  Message verified(hid_t dataset, const Entry& entry, Word seed) const {
    const Word available = length(dataset);
    require(entry.size <= available && entry.start <= available - entry.size, "its index points outside the data");
    Message message;
    message.bytes().resize(entry.size);
    require(transfer(H5Dread, dataset, entry.start, entry.size, message.bytes().data()), "its data cannot be read");
    require(checksum(message.bytes(), seed) == entry.checksum, "a checksum does not match");
    return message;
  }

  std::string name_;
  Object file_;
  Word seed_ = 0;
};

/// Where a rank's blocks go.
struct Layout {
  Layout(MPI_Comm comm, const Blocks& content) {
    std::int64_t mine = 0;
    for (const Message& block : content.blocks) mine += std::ssize(block.bytes());
    first_block = sum_below(comm, std::ssize(content.blocks));
    block_count = sum<std::int64_t>(comm, std::ssize(content.blocks));
    first_byte = sum_below(comm, mine);
    byte_count = sum(comm, mine);
  }
  Word first_block, block_count, first_byte, byte_count;
};

hid_t create_dataset(hid_t file, const char* name, hid_t type, hsize_t size) {
  const Object options(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_fill_time(options, H5D_FILL_TIME_NEVER);
  H5Pset_obj_track_times(options, false);
  return H5Dcreate2(file, name, type, Object(H5Screate_simple(1, &size, nullptr)), H5P_DEFAULT, options, H5P_DEFAULT);
}

void write_attribute(hid_t file, const char* name, Word value) {
  const Object attribute(
      H5Acreate2(file, name, H5T_STD_U64LE, Object(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT));
  H5Awrite(attribute, H5T_NATIVE_UINT64, &value);
}

/// Every rank makes every collective call, whatever fails. Reading the file back tells whether it worked.
void write_file(const fs::path& path, MPI_Comm comm, const Blocks& content, const Layout& layout) {
  const Object access(unlocked_access());
  if (rank_count(comm) > 1) H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL);
  H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);  // From this one on, metadata has checksums.
  H5Pset_meta_block_size(access, 0);                             // No padding, which none would cover.
  H5Pset_small_data_block_size(access, 0);
  const Object file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));

  const std::string& header = content.header.bytes();
  const Word seed = checksum(header, layout.block_count);
  write_attribute(file, "lobatto_format", format_version);
  write_attribute(file, "checksum", seed);
  const Object head(create_dataset(file, "header", H5T_STD_U8LE, header.size()));
  const Object index(create_dataset(file, "index", H5T_STD_U64LE, 3 * layout.block_count));
  const Object data(create_dataset(file, "blocks", H5T_STD_U8LE, layout.byte_count));

  if (rank(comm) == 0) transfer(H5Dwrite, head, 0, header.size(), header.data());
  std::vector<Word> rows;
  Word start = layout.first_byte, number = layout.first_block;
  for (const Message& block : content.blocks) {
    const std::string& bytes = block.bytes();
    rows.insert(rows.end(), {start, bytes.size(), checksum(bytes, seed + number++)});
    transfer(H5Dwrite, data, start, bytes.size(), bytes.data());
    start += bytes.size();
  }
  transfer(H5Dwrite, index, 3 * layout.first_block, rows.size(), rows.data());
}

/// Opens a file and applies a system call that returns an error number. Throws its text.
template <class Call>
void with_descriptor(const fs::path& path, int flags, Call call) {
  const int descriptor = open(path.c_str(), flags, 0666);
  const int error = descriptor < 0 ? errno : call(descriptor);
  if (descriptor >= 0) close(descriptor);
  if (error != 0 && error != EINVAL && error != EOPNOTSUPP) throw InputError(std::strerror(error));
}

void flush(const fs::path& path) {
  with_descriptor(path, O_RDONLY, [](int descriptor) { return fsync(descriptor) == 0 ? 0 : errno; });
}

void write_and_rename(const fs::path& draft, const fs::path& file, MPI_Comm comm, const Blocks& content) {
  const Layout layout(comm, content);
  const bool leads = rank(comm) == 0;
  // HDF5 and MPI do not recover well from a full disk, so find out beforehand.
  const auto size =
      static_cast<off_t>(content.header.bytes().size() + sizeof(Entry) * layout.block_count + layout.byte_count + 4096);
  collectively(comm, [&] {
    if (leads)
      with_descriptor(draft, O_WRONLY | O_CREAT | O_TRUNC,
                      [&](int descriptor) { return posix_fallocate(descriptor, 0, size); });
  });
  if (any(comm, access(draft.c_str(), W_OK) != 0)) throw InputError("its folder is not shared by all ranks");

  write_file(draft, comm, content, layout);
  collectively(comm, [&] { flush(draft); });
  collectively(comm, [&] {
    const Reader reader(draft);
    reader.header();
    reader.read(layout.first_block, content.blocks.size(), [](const Message&) {});
  });
  collectively(comm, [&] {
    if (!leads) return;
    if (std::rename(draft.c_str(), file.c_str()) != 0) throw InputError(std::strerror(errno));
    flush(absolute(file).parent_path());
  });
}

Blocks read_share(const Reader& reader, MPI_Comm comm) {
  Blocks content{reader.header()};
  const auto boundary = [&](Word r) { return reader.block_count() * r / rank_count(comm); };
  const Word first = boundary(rank(comm));
  reader.read(first, boundary(rank(comm) + 1) - first,
              [&](Message block) { content.blocks.push_back(std::move(block)); });
  return content;
}

}  // namespace

void write_blocks(const fs::path& file, MPI_Comm comm, Blocks content) {
  const Silence silence;
  broadcast(comm, content.header.bytes(), 0);
  const fs::path draft = absolute(file) += ".part";
  try {
    write_and_rename(draft, file, comm, content);
  } catch (const InputError& error) {
    if (rank(comm) == 0) unlink(draft.c_str());
    throw InputError(
        fmt::format("cannot write {}: {}. An earlier file of that name is unharmed", file.string(), error.what()));
  }
}

Blocks read_blocks(const fs::path& file, MPI_Comm comm) {
  Silence silence;
  Blocks content;
  try {
    collectively(comm, [&] { content = read_share(Reader(file), comm); });
  } catch (const InputError&) {
    if (access(file.c_str(), R_OK) == 0) silence.keep();
    throw;
  }
  return content;
}

}  // namespace lobatto::detail
