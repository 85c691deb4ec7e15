#include <lobatto/parallel/memory.hpp>

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number that follows the word `label` in a file, or that begins it.
double number_in(const std::string& file, std::string_view label = "") {
  std::ifstream stream(file);
  for (std::string word; !label.empty() && stream >> word && word != label;) continue;
  double number = 0;
  return stream >> number ? number : unlimited;
}

/// The least limit of this process's control groups and their ancestors, in either version of their layout.
double control_group_limit() {
  double limit = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    for (std::string path = line.substr(line.rfind(':') + 1) + '/'; !path.empty();) {
      path.erase(std::min(path.rfind('/'), path.size() - 1));
      limit = std::min(limit, number_in(unified ? fmt::format("/sys/fs/cgroup{}/memory.max", path)
                                                : fmt::format("/sys/fs/cgroup/memory{}/memory.limit_in_bytes", path)));
    }
  }
  return limit;
}

/// What this process has of a kind of memory, or 0 if that is not known.
double bytes_in_use(std::string_view label) {
  const double kibibytes = number_in("/proc/self/status", label);
  return kibibytes == unlimited ? 0 : 1024 * kibibytes;
}

double bytes_beyond(MPI_Comm comm, double held, double mapped) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const int neighbours = rank_count(node);
  const double resident = sum(node, held);
  MPI_Comm_free(&node);
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  double bytes = std::min(std::min(installed, control_group_limit()) - resident,
                          1024 * number_in("/proc/meminfo", "MemAvailable:")) /
                 neighbours;
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  return std::max(min(comm, bytes), 0.0);
}

}  // namespace

OutOfMemory::OutOfMemory(const std::string& where)
    : Error(fmt::format("out of memory{}{}; use fewer unknowns (fewer cells, a lower degree or a lower max_dofs), or "
                        "more machines",
                        where.empty() ? "" : " ", where)) {}

double bytes_per_rank(MPI_Comm comm) { return bytes_beyond(comm, 0, 0); }

double free_bytes_per_rank(MPI_Comm comm) {
  return bytes_beyond(comm, bytes_in_use("VmRSS:"), bytes_in_use("VmSize:"));
}

}  // namespace lobatto::detail
