#include <lobatto/mesh/topology/cell_record.hpp>

#include <algorithm>
#include <numeric>

#include <lobatto/mesh/topology/cell_position.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto::detail {

void CellRecord::add_image(const VertexImage& image) {
  if (std::ranges::count(images, image) == 0) images.push_back(image);
}

CellRecord cell_record(const Mesh& mesh, Index cell) {
  const MeshStore& store = mesh.store();
  const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
  const auto entities = mesh.cell_entities(cell);

  CellRecord record{reference.shape, store.cells[cell].id, {}, store.cells[cell].root};
  for (int v = 0; v < reference.vertex_count(); ++v) record.vertices[v] = store.vertex_ids[entities[v]];
  const auto corners = store.corners[cell];
  std::ranges::copy(corners.empty() ? std::span(reference.vertices) : corners, record.corners.begin());
  if (record.id != record.root->id && is_placed_by_vertices(record))
    for (int v = 0; v < reference.vertex_count(); ++v) record.positions.push_back(store.positions[entities[v]]);
  for (int e = 0; e < reference.entity_count(); ++e) record.labels[e] = store.labels[entities[e]];
  record.family = store.cells[cell].family;
  record.history.assign(store.history[cell].begin(), store.history[cell].end());
  if (!store.frame.periods.empty()) record.images.assign(store.images[cell].begin(), store.images[cell].end());
  for (const SideVertex& node : store.side_nodes[cell]) {
    if (node.edge == reference.interior()) {
      record.polygon.push_back({store.vertex_ids[node.vertex], store.positions[node.vertex]});
      continue;
    }
    const auto& ends = reference.entities[node.edge].vertices;
    record.side_nodes.push_back(
        {record.vertices[ends[0]], record.vertices[ends[1]], store.vertex_ids[node.vertex], node.fraction});
  }
  return record;
}

std::vector<CellRecord> owned_records(const Mesh& mesh) {
  std::vector<CellRecord> records;
  records.reserve(mesh.owned_cell_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) records.push_back(cell_record(mesh, cell));
  return records;
}

CellRecord root_record(RootCell root, const std::array<GlobalId, max_cell_vertices>& vertices) {
  CellRecord record{root.shape, root.id, vertices, nullptr, reference_corners(root.shape)};
  record.root = std::make_shared<const RootCell>(std::move(root));
  return record;
}

void sort_vertices(CellRecord& cell, std::array<GlobalId, max_cell_vertices> order) {
  const ReferenceCell& reference = reference_cell(cell.shape);
  const std::span vertices(order.data(), reference.vertex_count());
  if (!reference.is_simplex() || std::ranges::is_sorted(vertices)) return;

  std::array<int, max_cell_vertices> place{};
  for (int v = 0; v < std::ssize(vertices); ++v)
    for (const GlobalId other : vertices) place[v] += other < vertices[v] ? 1 : 0;
  const auto ids = cell.vertices;
  const auto corners = cell.corners;
  const auto labels = cell.labels;
  const auto positions = cell.positions;
  for (int v = 0; v < std::ssize(vertices); ++v) {
    cell.vertices[place[v]] = ids[v];
    cell.corners[place[v]] = corners[v];
    if (!positions.empty()) cell.positions[place[v]] = positions[v];
  }
  for (int e = 0; e < reference.interior(); ++e) {
    unsigned mask = 0;
    for (const int v : reference.entities[e].vertices) mask |= 1U << place[v];
    cell.labels[entity_with_vertices(cell.shape, mask)] = labels[e];
  }
}

namespace {

/// The parts of a written record that may be absent.
enum Part : std::uint8_t {
  has_root = 1,
  has_corners = 2,
  has_labels = 4,
  has_history = 8,
  has_side_nodes = 16,
  has_positions = 32,
  has_polygon = 64,
  has_images = 128
};

}  // namespace

void RecordWriter::write(Message& message, const CellRecord& cell) {
  const ReferenceCell& reference = reference_cell(cell.shape);
  const bool is_root = cell.id == cell.root->id;  // It has no relatives, so there is no need to remember it.
  std::uint8_t parts = 0;
  if (is_root || roots_.insert(cell.root->id).second) parts |= has_root;
  if (cell.corners != reference_corners(cell.shape)) parts |= has_corners;
  if (std::ranges::any_of(cell.labels, [](Label label) { return label != 0; })) parts |= has_labels;
  if (cell.family != 0 || !cell.history.empty()) parts |= has_history;
  if (!cell.side_nodes.empty()) parts |= has_side_nodes;
  if (!cell.positions.empty()) parts |= has_positions;
  if (!cell.polygon.empty()) parts |= has_polygon;
  if (!cell.images.empty()) parts |= has_images;

  message.write(parts);
  message.write(cell.shape);
  message.write(cell.id);
  message.write_array(cell.vertices.data(), reference.vertex_count());
  if ((parts & has_root) != 0) {
    cell.root->write(message);
  } else {
    message.write(cell.root->id);
  }
  if ((parts & has_corners) != 0) message.write_array(cell.corners.data(), reference.vertex_count());
  if ((parts & has_labels) != 0) message.write_array(cell.labels.data(), reference.entity_count());
  if ((parts & has_history) != 0) {
    message.write(cell.family);
    message.write_list(cell.history);
  }
  if ((parts & has_side_nodes) != 0) message.write_list(cell.side_nodes);
  if ((parts & has_positions) != 0) message.write_array(cell.positions.data(), reference.vertex_count());
  if ((parts & has_polygon) != 0) message.write_list(cell.polygon);
  if ((parts & has_images) != 0) message.write_list(cell.images);
}

CellRecord RecordReader::read(Message& message) {
  const auto parts = message.read<std::uint8_t>();
  CellRecord cell;
  cell.shape = message.read<Shape>();
  cell.id = message.read<GlobalId>();
  const ReferenceCell& reference = reference_cell(cell.shape);
  message.read_array(cell.vertices.data(), reference.vertex_count());
  if ((parts & has_root) != 0) {
    cell.root = std::make_shared<const RootCell>(RootCell::read(message));
    if (cell.id != cell.root->id) roots_[cell.root->id] = cell.root;
  } else {
    cell.root = roots_.at(message.read<GlobalId>());
  }
  cell.corners = reference_corners(cell.shape);
  if ((parts & has_corners) != 0) message.read_array(cell.corners.data(), reference.vertex_count());
  if ((parts & has_labels) != 0) message.read_array(cell.labels.data(), reference.entity_count());
  if ((parts & has_history) != 0) {
    cell.family = message.read<GlobalId>();
    message.read_list(cell.history);
  }
  if ((parts & has_side_nodes) != 0) message.read_list(cell.side_nodes);
  if ((parts & has_positions) != 0) {
    cell.positions.resize(reference.vertex_count());
    message.read_array(cell.positions.data(), reference.vertex_count());
  }
  if ((parts & has_polygon) != 0) message.read_list(cell.polygon);
  if ((parts & has_images) != 0) message.read_list(cell.images);
  return cell;
}

}  // namespace lobatto::detail
