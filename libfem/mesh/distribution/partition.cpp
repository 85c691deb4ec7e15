#include <lobatto/mesh/distribution/partition.hpp>

#include <dlfcn.h>
#include <petscmat.h>

#include <numeric>

#include <lobatto/mesh/topology/mesh_store.hpp>
#include <lobatto/parallel/petsc.hpp>

namespace lobatto::detail {
namespace {

/// What moves as one: a family, or a cell that has none.
struct Units {
  std::vector<Index> of_cell;
  std::vector<double> weights;
};

Units find_units(const Mesh& mesh, std::span<const double> weights) {
  Units units;
  std::unordered_map<GlobalId, Index> families;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const auto fresh = static_cast<Index>(units.weights.size());
    const GlobalId family = mesh.store().cells[cell].family;
    const Index unit = family == 0 ? fresh : families.try_emplace(family, fresh).first->second;
    if (unit == fresh) units.weights.push_back(0);
    units.weights[unit] += weights[cell];
    units.of_cell.push_back(unit);
  }
  return units;
}

/// Cuts the sequence of all units into runs of equal weight.
std::vector<int> cut_in_order(MPI_Comm comm, const std::vector<double>& weights) {
  const double mine = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double share = sum(comm, mine) / rank_count(comm);
  double before = 0;
  MPI_Scan(&mine, &before, 1, MPI_DOUBLE, MPI_SUM, comm);
  before -= mine;
  std::vector<int> parts;
  for (const double weight : weights) {
    parts.push_back(std::clamp(static_cast<int>((before + weight / 2) / share), 0, rank_count(comm) - 1));
    before += weight;
  }
  return parts;
}

/// The pairs of a local unit and the global number of a unit that shares a facet with it, sorted.
std::vector<std::pair<Index, GlobalId>> adjacency(const Mesh& mesh, const Units& units) {
  const GlobalId first = sum_below(mesh.comm(), std::ssize(units.weights));
  std::vector<GlobalId> numbers(mesh.entity_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    numbers[mesh.entity_of(cell)] = first + units.of_cell[cell];
  mesh.halo().update(std::span(numbers));

  std::vector<std::pair<Index, GlobalId>> pairs;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    const ReferenceCell& reference = reference_cell(mesh.cell_shape(cell));
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet)
      for (const Index other : mesh.entity_cells(mesh.cell_entities(cell)[facet]))
        if (numbers[mesh.entity_of(other)] != first + units.of_cell[cell])
          pairs.emplace_back(units.of_cell[cell], numbers[mesh.entity_of(other)]);
  }
  std::ranges::sort(pairs);
  pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
  return pairs;
}

/// Zeros that PETSc will take over and free.
PetscInt* petsc_array(std::size_t size) {
  PetscInt* array = nullptr;
  check(PetscCalloc1(size + 1, &array));
  return array;
}

/// Null if PETSc has none that works. Debian links its 64-bit PETSc to a PT-Scotch with 32-bit integers.
MatPartitioningType default_partitioner() {
#ifdef PETSC_HAVE_PTSCOTCH
  const auto integer_size = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "SCOTCH_numSizeof"));
  if (integer_size == nullptr || integer_size() == sizeof(PetscInt)) return MATPARTITIONINGPTSCOTCH;
#endif
#ifdef PETSC_HAVE_PARMETIS
  return MATPARTITIONINGPARMETIS;
#else
  return nullptr;
#endif
}

bool has_partitioner() {
  PetscBool chosen = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, "-mat_partitioning_type", &chosen));
  return chosen == PETSC_TRUE || default_partitioner() != nullptr;
}

std::vector<int> cut_graph(const Mesh& mesh, const Units& units, GlobalId unit_count) {
  const MPI_Comm comm = mesh.comm();
  const auto count = static_cast<PetscInt>(units.weights.size());
  const auto pairs = adjacency(mesh, units);
  PetscInt* first = petsc_array(count + 1);
  PetscInt* neighbours = petsc_array(pairs.size());
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    ++first[pairs[i].first + 1];
    neighbours[i] = static_cast<PetscInt>(pairs[i].second);
  }
  std::partial_sum(first, first + count + 1, first);
  Handle<Mat, MatDestroy> graph;
  check(MatCreateMPIAdj(comm, count, static_cast<PetscInt>(unit_count), first, neighbours, nullptr, graph.put()));

  // Whole weights, as fine as their sum allows.
  const double total = sum(comm, std::accumulate(units.weights.begin(), units.weights.end(), 0.0));
  const double scale = std::min(100.0 * static_cast<double>(unit_count), 2e8) / total;
  PetscInt* weights = petsc_array(count);
  for (PetscInt i = 0; i < count; ++i) weights[i] = std::max<PetscInt>(1, std::lround(scale * units.weights[i]));

  Handle<MatPartitioning, MatPartitioningDestroy> partitioner;
  check(MatPartitioningCreate(comm, partitioner.put()));
  check(MatPartitioningSetAdjacency(partitioner, graph));
  check(MatPartitioningSetVertexWeights(partitioner, weights));
  if (default_partitioner() != nullptr) check(MatPartitioningSetType(partitioner, default_partitioner()));
  check(MatPartitioningSetFromOptions(partitioner));
  Handle<IS, ISDestroy> result;
  check(MatPartitioningApply(partitioner, result.put()));
  const PetscInt* indices = nullptr;
  check(ISGetIndices(result, &indices));
  std::vector<int> parts(indices, indices + count);
  check(ISRestoreIndices(result, &indices));
  return parts;
}

}  // namespace

std::vector<int> partition(const Mesh& mesh, std::span<const double> weights) {
  const MPI_Comm comm = mesh.comm();
  const Units units = find_units(mesh, weights);
  const GlobalId unit_count = sum(comm, static_cast<GlobalId>(units.weights.size()));
  // Graph partitioners need some vertices on every rank, and a graph that PetscInt can count.
  const bool by_graph = rank_count(comm) > 1 && has_partitioner() && unit_count >= GlobalId{8} * rank_count(comm) &&
                        unit_count < PETSC_MAX_INT / 8 && all(comm, !units.weights.empty());
  const std::vector<int> parts = by_graph ? cut_graph(mesh, units, unit_count) : cut_in_order(comm, units.weights);

  std::vector<int> destinations;
  for (const Index unit : units.of_cell) destinations.push_back(parts[unit]);
  return destinations;
}

Mesh migrate(const Mesh& mesh, std::span<const int> destinations) {
  Messages outgoing;
  std::map<int, RecordWriter> writers;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    writers[destinations[cell]].write(outgoing[destinations[cell]], cell_record(mesh, cell));
  std::vector<CellRecord> cells;
  for (auto& [from, message] : exchange(mesh.comm(), std::move(outgoing)))
    for (RecordReader reader; !message.done();) cells.push_back(reader.read(message));
  return mesh_from_records(mesh, std::move(cells));
}

Mesh partitioned(const Mesh& mesh) {
  if (rank_count(mesh.comm()) == 1) return mesh;
  return migrate(mesh, partition(mesh, std::vector<double>(mesh.owned_cell_count(), 1)));
}

}  // namespace lobatto::detail
