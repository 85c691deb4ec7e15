#include <lobatto/adapt/marking.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

double bulk_threshold(MPI_Comm comm, std::span<const double> priorities, std::span<const double> weights,
                      double wanted) {
  const double top = max(comm, priorities.empty() ? 0.0 : std::ranges::max(priorities));
  if (!(top > 0)) return std::numeric_limits<double>::infinity();

  // The rungs hang from the top at an offset that no simple ratio of priorities can hit.
  constexpr int rungs_per_octave = 8, rungs = 60 * rungs_per_octave;
  constexpr double offset = 0.3819660112501051;
  std::vector<double> histogram(rungs);
  for (std::size_t i = 0; i < priorities.size(); ++i) {
    if (!(priorities[i] > 0)) continue;
    const double rung = std::ceil(rungs_per_octave * std::log2(top / priorities[i]) - offset);
    if (rung < rungs) histogram[static_cast<int>(rung)] += weights[i];
  }
  all_reduce(comm, std::span(histogram), MPI_SUM);

  int last = 0;
  double held = 0;
  for (int rung = 0; rung < rungs && held < wanted; ++rung) {
    held += histogram[rung];
    if (histogram[rung] > 0) last = rung;
  }
  return top * std::exp2(-(last + offset) / rungs_per_octave);
}

}  // namespace lobatto::detail
