#include <lobatto/io/checkpoint.hpp>

#include <fmt/format.h>

#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/io/block_file.hpp>
#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/mesh/topology/frame.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_work.hpp>
#include <lobatto/space/migrate.hpp>

namespace lobatto {
namespace {

using namespace detail;

struct Header {
  MeshFrame frame;
  std::int32_t components = 0;  ///< 0 if there is no field.
  SpaceOptions options;
  bool has_design = false;
  std::string text;

  void write(Message& message) const {
    frame.write(message);
    message.write(components);
    message.write(options.family);
    message.write(options.polynomials);
    message.write(options.singular);
    message.write_list(options.singularities);
    message.write(has_design);
    message.write_list(text);
    for (const FieldOptions& field : options.fields) {
      message.write_list(field.name);
      message.write<std::int32_t>(field.components);
      message.write<std::int32_t>(field.lower_by);
      message.write(field.continuity);
    }
  }

  void read(Message& message) {
    frame.read(message);
    components = message.read<std::int32_t>();
    options.family = message.read<Family>();
    options.polynomials = message.read<Polynomials>();
    options.singular = message.read<Singular>();
    message.read_list(options.singularities);
    has_design = message.read<bool>();
    message.read_list(text);
    while (!message.done()) {
      FieldOptions& field = options.fields.emplace_back();
      message.read_list(field.name);
      field.components = message.read<std::int32_t>();
      field.lower_by = message.read<std::int32_t>();
      field.continuity = message.read<Continuity>();
    }
  }
};

/// Runs of cells that can each be read alone: small enough to be shared out evenly, and with whole families.
std::vector<Message> pack_cells(const Mesh& mesh, const Field* field) {
  std::unordered_map<GlobalId, Index> last_of_family;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    if (const GlobalId family = family_of(mesh, cell)) last_of_family[family] = cell;

  const Index length = std::clamp(mesh.owned_cell_count() / 16, 16, 1024);
  std::vector<Message> blocks;
  for (Index cell = 0; cell < mesh.owned_cell_count();) {
    Message& block = blocks.emplace_back();
    RecordWriter writer;
    for (Index end = std::min(cell + length, mesh.owned_cell_count()); cell < end; ++cell) {
      if (const GlobalId family = family_of(mesh, cell)) end = std::max(end, last_of_family[family] + 1);
      writer.write(block, cell_record(mesh, cell));
      if (field != nullptr) write_cell(block, *field, cell);
    }
  }
  return blocks;
}

void save(const std::filesystem::path& file, const Header& header, const Mesh& mesh, const Field* field) {
  Blocks content;
  collectively(mesh.comm(), [&] {
    header.write(content.header);
    content.blocks = pack_cells(mesh, field);
  });
  write_blocks(file, mesh.comm(), std::move(content));
}

/// The mesh as it lies in the file, cut into runs.
Mesh load(const std::filesystem::path& file, MPI_Comm comm, Header& header, FieldReader& field) {
  header.frame.comm = duplicate(comm);
  Blocks content = read_blocks(file, *header.frame.comm);
  std::vector<CellRecord> cells;
  collectively(*header.frame.comm, [&] {
    header.read(content.header);
    for (Message& block : std::exchange(content.blocks, {})) {
      for (RecordReader reader; !block.done();) {
        cells.push_back(reader.read(block));
        if (header.components > 0) field.read_cell(block);
      }
    }
  });
  return mesh_from_records(header.frame, std::move(cells));
}

}  // namespace

void save_checkpoint(const std::filesystem::path& file, const Field& field, const std::string& text) {
  const SpaceOptions& options = field.space().options();
  save(file, {frame_of(field.mesh()), field.components(), options, options.design != nullptr, text}, field.mesh(),
       &field);
}

Checkpoint load_checkpoint(const std::filesystem::path& file, MPI_Comm comm, std::shared_ptr<const Design> design) {
  Header header;
  FieldReader reader;
  const Mesh mesh = load(file, comm, header, reader);
  if (header.components == 0) throw InputError(fmt::format("{} holds a mesh but no field", file.string()));
  if (header.has_design != (design != nullptr))
    throw InputError(fmt::format("the field in {} was made {} a Design, and must be loaded in the same way",
                                 file.string(), header.has_design ? "with" : "without"));
  header.options.design = std::move(design);

  const Space space = reader.space(mesh, header.options);
  const Field field = reader.field(space, header.components);
  if (rank_count(comm) == 1) return {field, header.text};
  return {Migration(space, partition(mesh, cell_work(space, header.components)))(field), header.text};
}

void save_mesh(const std::filesystem::path& file, const Mesh& mesh) { save(file, {frame_of(mesh)}, mesh, nullptr); }

Mesh load_mesh(const std::filesystem::path& file, MPI_Comm comm) {
  Header header;
  FieldReader unused;
  return partitioned(load(file, comm, header, unused));
}

}  // namespace lobatto
