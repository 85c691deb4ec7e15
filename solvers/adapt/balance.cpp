#include <lobatto/adapt/balance.hpp>

#include <numeric>

#include <lobatto/mesh/distribution/partition.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_work.hpp>
#include <lobatto/space/migrate.hpp>

namespace lobatto::detail {
namespace {

constexpr double work_to_move_a_cell = 25;  // Microseconds, with its share of partitioning.
constexpr double steps_that_gain = 2;       // For so long a better balance is expected to last.
constexpr double tolerated_imbalance = 1.05;

double total(const std::vector<double>& work) { return std::accumulate(work.begin(), work.end(), 0.0); }

/// The work that this rank would have if the cells went to those ranks.
double work_after(MPI_Comm comm, const std::vector<double>& work, const std::vector<int>& destinations) {
  std::map<int, double> shares;
  for (std::size_t cell = 0; cell < work.size(); ++cell) shares[destinations[cell]] += work[cell];
  Messages outgoing;
  for (const auto& [to, share] : shares) outgoing[to].write(share);
  double mine = 0;
  for (auto& [from, message] : exchange(comm, std::move(outgoing))) mine += message.read<double>();
  return mine;
}

}  // namespace

double imbalance(const Space& space, int components, bool matrix_free) {
  const MPI_Comm comm = space.mesh().comm();
  if (rank_count(comm) == 1) return 1;
  const double mine = total(cell_work(space, components, matrix_free));
  return max(comm, mine) * rank_count(comm) / sum(comm, mine);
}

std::optional<Enrichment> rebalance(const Space& space, int components, bool matrix_free) {
  const Mesh& mesh = space.mesh();
  const MPI_Comm comm = mesh.comm();
  if (rank_count(comm) == 1) return {};
  const std::vector<double> work = cell_work(space, components, matrix_free);
  const double busiest = max(comm, total(work)), mean = sum(comm, total(work)) / rank_count(comm);
  const double cost = work_to_move_a_cell * max(comm, mesh.owned_cell_count());
  const auto pays = [&](double then) { return all(comm, steps_that_gain * (busiest - then) > cost); };
  if (any(comm, busiest <= tolerated_imbalance * mean) || !pays(mean)) return {};

  std::vector<int> destinations = partition(mesh, work);
  if (!pays(work_after(comm, work, destinations))) return {};
  const Migration migration(space, std::move(destinations));
  return Enrichment{migration.space(), migration};
}

}  // namespace lobatto::detail
