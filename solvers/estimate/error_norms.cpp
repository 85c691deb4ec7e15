#include <lobatto/estimate/error_norms.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/estimate/data/box_values.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// The squared norms of the error, then of the exact solution: in energy, of the gradient, of the value.
using Sums = Vector<double, 6>;

class ErrorIntegrals {
 public:
  ErrorIntegrals(const Problem& problem, const Field& field, const std::vector<Formula>& exact)
      : field_(field), values_(field.space()), terms_(problem, field.mesh()) {
    for (const Formula& u : exact) {
      exact_.push_back(u);
      for (int axis = 0; axis < 3; ++axis) exact_.push_back(axis < field.mesh().dimension() ? u.derivative(axis) : 0);
    }
    for (std::size_t k = 0; k < exact_.size(); ++k)
      if (k % jet != 0 && !exact_[k].polynomial_degree()) slopes_.emplace_back(exact_[k]);
  }

  Sums on_facets(Index cell) {
    enter(cell);
    Sums sums;
    for (int facet = values_.reference().first_facet(); facet < values_.reference().interior(); ++facet)
      if (terms_.choose(values_, facet)) sums += by_rule(facet, true);
    return sums;
  }

  /// With the cell's measure.
  std::pair<Sums, double> inside(Index cell) {
    enter(cell);
    const Sums sums = by_rule(values_.reference().interior(), terms_.choose(values_, values_.reference().interior()));
    return {sums, std::reduce(values_.weights().begin(), values_.weights().end())};
  }

  /// The same on boxes that close in on the features of the exact gradient, if it has any above `negligible`.
  std::optional<Sums> round_features(Index cell, double negligible) {
    if (slopes_.empty() || !is_polynomial_on(field_.space(), cell)) return std::nullopt;
    values_.enter(cell);
    const Patch patch{&field_.mesh(), cell, values_.reference().interior()};
    std::vector<Watch> watched;
    for (const Encloser& slope : slopes_) watched.push_back({&slope, negligible});
    // The square of the gradient varies faster than the gradient, so the points count for less.
    const int points = std::max(field_.space().cell_degree(cell) + 4, 6);
    const std::vector<PatchBox> boxes = boxes_round_features(patch, watched, rule_degree() / 3 + 1, points * 2 / 3);
    if (boxes.size() == 1) return std::nullopt;

    const bool has_terms = terms_.choose(values_, patch.entity);
    BoxValues box(patch, field_, points);
    std::vector<Sums> of_box;
    for (const PatchBox& part : boxes) {
      box.place(part);
      errors_ = box.jets();
      of_box.push_back(integrate(box.sites(), box.weights(), true, has_terms));
    }
    Sums sums = of_box[0];
    for (int k = 0; k < 6; ++k) {
      std::vector<double> rounds(boxes.back().level);
      for (std::size_t i = 0; i < boxes.size(); ++i)
        if (const int half = boxes[i].halves; !boxes[i].is_leaf())
          rounds[boxes[half].level - 1] += boxes[half].count * (of_box[half][k] + of_box[half + 1][k] - of_box[i][k]);
      sums[k] += sum_of_rounds(rounds);
    }
    return sums;
  }

 private:
  void enter(Index cell) {
    values_.enter(cell);
    values_.gather(field_, coefficients_);
  }

  int rule_degree() const { return values_.data_degree() + 5; }

  Sums by_rule(int entity, bool has_terms) {
    values_.place(entity, rule_degree());
    values_.sample(coefficients_, errors_);
    return integrate(values_.sites(), values_.weights(), entity == values_.reference().interior(), has_terms);
  }

  /// `errors_` must hold the jets of the field.
  Sums integrate(const Sites& sites, std::span<const double> weights, bool in_cell, bool has_terms) {
    column_.resize(sites.size());
    jets_.resize(static_cast<int>(exact_.size()), sites.size());
    for (int k = 0; k < jets_.rows(); ++k) {
      exact_[k].evaluate(sites.positions, {}, column_);
      for (int q = 0; q < jets_.columns(); ++q) jets_(k, q) = column_[q];
    }
    const Dense* tangent = nullptr;
    if (has_terms) {
      terms_.read_for_tangent(sites);
      tangent = &terms_.norm_tangent(errors_, field_.layout());
    }
    Sums sums;
    for (int q = 0; q < sites.size(); ++q) {
      if (!std::isfinite(dot_product(jets_.column(q), jets_.column(q))))
        throw InputError(fmt::format("the exact value or its gradient is not a finite number at {}",
                                     to_string(sites.positions[q], field_.mesh().dimension())));
      for (int k = 0; k < jets_.rows(); ++k) errors_(k, q) -= jets_(k, q);
      for (const int part : {0, 3}) {
        const std::span<const double> u = part == 0 ? errors_.column(q) : jets_.column(q);
        for (int k = 0; in_cell && k < jets_.rows(); ++k)
          sums[part + (k % jet == 0 ? 2 : 1)] += weights[q] * u[k] * u[k];
      }
    }
    if (tangent == nullptr) return sums;
    sums[0] = weighted_energy(*tangent, errors_, weights);
    sums[3] = terms_.states_energy() ? terms_.stated_energy(sites, jets_, weights)
                                     : weighted_energy(*tangent, jets_, weights);
    return sums;
  }

  const Field& field_;
  CellValues values_;
  CellTerms terms_;
  std::vector<Formula> exact_;  ///< As a jet.
  std::vector<Encloser> slopes_;
  std::vector<double> coefficients_, column_;
  Dense jets_, errors_;
};

Sums summed(MPI_Comm comm, Sums sums, std::span<const std::pair<Sums, double>> cells) {
  for (const auto& cell : cells) sums += cell.first;
  all_reduce(comm, std::span(sums.entries, 6), MPI_SUM);
  return sums;
}

Magnitude magnitude(double error_squared, double exact_squared) {
  const double error = std::sqrt(std::abs(error_squared));
  return {error, exact_squared > 0 ? error / std::sqrt(exact_squared) : std::nan("")};
}

}  // namespace

ErrorNorms error_norms(const Problem& problem, const Field& field, const std::vector<Formula>& exact) {
  if (std::ssize(exact) != field.components())
    throw InputError(
        fmt::format("the exact solution has {} components and the field {}", exact.size(), field.components()));
  if (std::ranges::any_of(exact, &Formula::uses_normal))
    throw InputError("the exact solution may not use the normal nx, ny, nz");
  ErrorIntegrals integrals(problem, field, exact);
  MPI_Comm comm = field.mesh().comm();
  const std::vector<Index> order = cells_by_degree(field.space());
  Sums facets;
  std::vector<std::pair<Sums, double>> cells(order.size());
  collectively(comm, [&] {
    for (const Index cell : order) {
      facets += integrals.on_facets(cell);
      cells[cell] = integrals.inside(cell);
    }
  });
  // A feature of the gradient matters if it could change the error that the plain rules have found.
  const double plain = summed(comm, facets, cells)[1];
  collectively(comm, [&] {
    for (const Index cell : order)
      if (const auto sums = integrals.round_features(cell, 0.03 * std::sqrt(plain / cells[cell].second)))
        cells[cell].first = *sums;
  });
  const Sums s = summed(comm, facets, cells);
  return {magnitude(s[0], s[3]), magnitude(s[1] + s[2], s[4] + s[5]), magnitude(s[2], s[5])};
}

}  // namespace lobatto
