#include <lobatto/algebra/krylov/choice.hpp>

#include <algorithm>
#include <cmath>

namespace lobatto::detail::choice {
namespace {

bool is_solid(const Numbering& numbering) { return numbering.space().mesh().dimension() == 3; }

}  // namespace

bool is_worth_multigrid(const Space& space) {
  const GlobalId modes = space.global_mode_count();
  return modes >= 3000 && modes >= 4 * space.mesh().global_cell_count();
}

bool is_small(const Numbering& skeleton, bool definite) {
  const GlobalId limit =
      is_solid(skeleton) ? (definite ? 4'000 * skeleton.components() : 150'000) : (definite ? 30'000 : 3'000'000);
  return skeleton.space().mesh().dimension() == 1 || skeleton.global_size() <= limit;
}

bool can_factorise(const Numbering& skeleton) {
  return skeleton.global_size() <= (is_solid(skeleton) ? 300'000 : 3'000'000);
}

int bddc_patience(const Numbering& skeleton) { return is_solid(skeleton) ? 300 : 120; }

// Factorising N rows of a 3D mesh takes about 12 N^2 operations. It gives fewer iterations than the cycle, so it is
// taken while it costs no more than the work that the cells have already had. The cycle needs vertex functions that are
// a coarse space, which those of a nodal family are not.
bool factorises_coarse(const Numbering& coarse, double cell_work) {
  const GlobalId rows = coarse.global_size();
  return rows <= 8000 || (rows <= 60'000 && 12 * std::pow(rows, 2) <= cell_work) ||
         !is_hierarchical(coarse.space().options().family);
}

bool factorises_vertices(const Numbering& vertices) { return vertices.global_size() <= 6000; }

bool suits_dissection(const Numbering& numbering) {
  return numbering.global_size() <=
         (is_solid(numbering) ? std::clamp(4'000 * numbering.components(), 8'000, 30'000) : 30'000);
}

}  // namespace lobatto::detail::choice
