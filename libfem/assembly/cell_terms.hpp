#pragma once

#include <vector>

#include <lobatto/assembly/problem.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto::detail {

/// A problem's terms on one patch at a time: the inside of a cell, or one of its facets. A term on a facet inside
/// the mesh is shared: each of the two cells takes half of it, with its own normal.
class CellTerms {
 public:
  /// Collective.
  CellTerms(const Problem& problem, const Mesh& mesh);

  /// Finds the terms on an entity of the cell that `values` has entered. False if there are none.
  bool choose(const CellValues& values, int entity);
  /// Their places in Problem::terms().
  const std::vector<int>& chosen() const { return chosen_; }
  /// The degree of a rule that suits the chosen terms.
  int rule_degree(const CellValues& values) const;
  /// Evaluates their coefficients.
  void read(const Sites& sites);
  /// The same for tangent() alone, which may need no more than one point.
  void read_for_tangent(const Sites& sites);

  /// The sum of the terms at a state, as jets.
  const Dense& terms(const Dense& state);
  /// The sum of their tangents, laid out as in Integrand. It has one column if it is the same at all points.
  const Dense& tangent(const Dense& state);

  /// That of the norm for fields of a layout: tangent(), or to_field_norm() of it if there are several.
  const Dense& norm_tangent(const Dense& state, const Layout& layout);

  /// Whether they have a TermOptions::energy, and its integral. That reads the coefficients anew.
  bool states_energy() const;
  double stated_energy(const Sites& sites, const Dense& state, std::span<const double> weights);

 private:
  bool varies(int term) const { return !problem_.terms()[term].options.constant_tangent; }

  Problem problem_;
  std::vector<std::vector<bool>> selected_;  ///< By term and entity.
  std::vector<std::vector<bool>> beside_;    ///< The cells on which each term acts, likewise.
  std::vector<int> chosen_;
  bool is_shared_ = false;
  std::vector<Dense> data_;  ///< By term.
  Sites sites_;
  Dense terms_, tangent_, part_;
};

/// The sum over points of a weight times the energy of a jet under the tangent there. Couplings of a value with a
/// gradient count only if they are symmetric, which leaves out convection; a negative reaction counts by its size.
double weighted_energy(const Dense& tangent, const Dense& jets, std::span<const double> weights);

}  // namespace lobatto::detail
