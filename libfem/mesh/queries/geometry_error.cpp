#include <lobatto/mesh/queries/ridges.hpp>
#include <lobatto/mesh/summary.hpp>
#include <lobatto/mesh/topology/mesh_store.hpp>

namespace lobatto {
namespace {

using namespace detail;

constexpr double round_off = 1e-9;  // Of an angle.

bool is_curved_polynomial(const Ridge::Side& side) { return side.order > 1 && side.bend > 1e-5; }

/// The kink between two polynomials of an order that interpolate arcs of a circle, each of the angle `turn`.
double kink_on_circle(int order, double turn) {
  constexpr std::array<double, 11> divisors{0, 1, 16, 54, 1536, 9375, 3.7e5, 3.3e6, 1.7e8, 1.9e9, 1.2e11};
  return std::pow(turn, order | 1) / divisors[order];
}

/// The ridge with the part of its kink that approximation has made, and with no width on a side that has no part in it.
/// A kink is a true corner if it is more than a poor interpolant could have. There the error cannot be seen, and counts
/// only if the facet turns so far that it may be the only one on its arc.
Ridge as_approximation(Ridge ridge) {
  double most = 0, unseen = 0;
  for (Ridge::Side& side : ridge.sides) {
    if (!is_curved_polynomial(side)) {
      side.width = 0;
      continue;
    }
    most = std::max(most, std::min(0.3, side.bend * std::max(side.bend, 0.2) / side.order));
    if (!side.is_bent && side.turn > 0.6) unseen = std::max(unseen, kink_on_circle(side.order, side.turn));
  }
  if (ridge.kink > most) ridge.kink = unseen;
  if (ridge.kink < round_off) ridge.kink = 0;
  return ridge;
}

}  // namespace

double geometry_error(const Mesh& mesh) {
  const auto is_polynomial = [](const MeshStore::Cell& cell) { return cell.root->order > 1; };
  if (!any(mesh.comm(), std::ranges::any_of(mesh.store().cells, is_polynomial))) return 0;
  std::vector<Ridge> ridges;
  for (const Surfaces surfaces : {Surfaces::boundary, Surfaces::interfaces})
    for (const Ridge& ridge : ridges_of(mesh, surfaces)) ridges.push_back(as_approximation(ridge));
  return error_from_kinks(mesh, ridges);
}

}  // namespace lobatto
