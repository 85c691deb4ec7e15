#include <lobatto/algebra/stored/bddc.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto::detail {
namespace {

Index first_facet_unknown(const Numbering& numbering) {
  const Mesh& mesh = numbering.space().mesh();
  return numbering.layout().first(mesh.first_entity(mesh.dimension() - 1));
}

}  // namespace

Bddc::Bddc(const CellMatrices& matrices, std::span<const double> stiffness, const Physics& physics)
    : matrices_(matrices),
      bases_(physics.is_hard ? std::make_optional<FacetBases>(matrices) : std::nullopt),
      coarse_(matrices.numbering().space(), matrices.numbering().components(),
              std::max(matrices.numbering().dimension() - (bases_ ? 0 : 1), 0),
              [&, facets = first_facet_unknown(matrices.numbering())](Index i) {
                return bases_ && i >= facets ? bases_->is_joined(i) : !physics.constraints.is_fixed(i);
              }),
      cells_(stiffness.size()),
      coarse_r_(coarse_.make_vec()),
      coarse_z_(coarse_.make_vec()) {
  const Index facets = first_facet_unknown(matrices.numbering());
  for (const Index entity : coarse_.entities()) {
    for (int i = 0; coarse_.first_row(entity) < coarse_.owned_size() && i < coarse_.count(entity); ++i) {
      fine_rows_.push_back(matrices.numbering().first_row(entity) + i);
      if (!bases_ || coarse_.layout().first(entity) < facets) whole_rows_.push_back(fine_rows_.back());
    }
  }

  CellMatrices coarse_matrices(coarse_);
  collectively(coarse_.comm(), [&] {
    for (const Index cell : cells_by_degree(coarse_.space())) factor(cell, coarse_matrices);
  });
  if (!bases_) find_weights(stiffness);
  double work = 0;
  for (const Cell& cell : cells_) work += std::pow(cell.rows.size(), 3);
  solver_.emplace(coarse_matrices, physics, sum(coarse_.comm(), work));
}

void Bddc::factor(Index cell, CellMatrices& coarse_matrices) {
  const auto [s, fine_rows] =
      bases_ ? bases_->transform(cell) : std::pair(matrices_.matrix(cell), matrices_.rows(cell));
  coarse_.cell_rows(cell, rows_, positions_);
  const int c = static_cast<int>(rows_.size()), f = s.size - c;
  const DenseView front = front_.start(s.size, f, true);  // The facets come first.
  for (int i = 0; i < s.size; ++i) {
    const double* row = s.entries + std::ptrdiff_t{i} * (i + 1) / 2;
    if (!s.symmetric) {
      r_.clear();
      for (int j = 0; j <= i; ++j) r_.push_back((s(i, j) + s(j, i)) / 2);
      row = r_.data();
    }
    if (i >= c) std::copy_n(row, c, front.column(i - c).data() + f);
    const int shift = i < c ? f : -c;
    for (int j = i < c ? 0 : c; j <= i; ++j) front(i + shift, j + shift) = row[j];
  }
  if (!front_.eliminate())
    throw NumericalError(fmt::format("BDDC needs a positive definite matrix, and that of {} is not",
                                     coarse_.space().mesh().describe_cell(cell)));
  const ConstDenseView coupling = front.block(f, 0, c, f), transposed_inverse = front_.transposed_inverse();
  coarse_matrices.set(cell, rows_, front.block(f, f, c, c), true);

  const auto entries = arena_.take<float>(static_cast<std::size_t>(f) * (2 * c + f + 1) / 2);
  auto next = entries.begin();
  for (int i = 0; i < f; ++i) {
    for (int j = 0; j < c; ++j) *next++ = static_cast<float>(-coupling(j, i));
    for (int j = 0; j <= i; ++j) *next++ = static_cast<float>(transposed_inverse(j, i));
  }
  const auto below_facets = std::ranges::count_if(
      rows_, [&, facets = first_facet_unknown(coarse_)](Index row) { return coarse_.unknowns()[row] < facets; });
  cells_[cell] = {fine_rows, entries.data(), c, static_cast<int>(below_facets), halfway_.size()};
  halfway_.resize(halfway_.size() + f);
  on_coarse_.resize(std::max<std::size_t>(on_coarse_.size(), c + pack_size));
  on_facets_.resize(std::max<std::size_t>(on_facets_.size(), f + pack_size));
}

void Bddc::find_weights(std::span<const double> stiffness) {
  inverse_sums_.assign(matrices_.numbering().size(), 0);
  for (std::size_t k = 0; k < cells_.size(); ++k) {
    stiffness_.push_back(stiffness[k] > 0 ? stiffness[k] : 1);
    for (const Index row : cells_[k].rows.subspan(cells_[k].coarse)) inverse_sums_[row] += stiffness_[k];
  }
  matrices_.numbering().halo().combine(std::span(inverse_sums_), MPI_SUM);
  for (double& sum : inverse_sums_) sum = sum > 0 ? 1 / sum : 0;
}

void Bddc::eliminate_facets(Index cell) {
  const auto [rows, entries, c, below_facets, place] = cells_[cell];
  const int f = static_cast<int>(rows.size()) - c;
  double *const coarse = on_coarse_.data(), *const facets = on_facets_.data(), *const t = halfway_.data() + place;
  std::fill_n(coarse, c, 0.0);
  if (bases_) bases_->share(cell, r_, coarse + below_facets, facets);
  for (int i = 0; !bases_ && i < f; ++i) facets[i] = stiffness_[cell] * inverse_sums_[rows[c + i]] * r_[rows[c + i]];
  const float* row = entries;
  for (int i = 0; i < f; row += c + ++i) {
    prefetch_beyond(row, c + i + 1);
    t[i] = row_times(row + c, facets, i + 1);
    add_row(t[i], row, coarse, c);
  }
  for (int i = 0; i < c; ++i) z_[rows[i]] += coarse[i];
}

void Bddc::substitute_back(Index cell) {
  const auto [rows, entries, c, below_facets, place] = cells_[cell];
  const int f = static_cast<int>(rows.size()) - c;
  double *const coarse = on_coarse_.data(), *const facets = on_facets_.data(), *const t = halfway_.data() + place;
  for (int i = 0; i < c; ++i) coarse[i] = r_[rows[i]];
  std::fill_n(facets, f, 0.0);
  const float* row = entries;
  for (int i = 0; i < f; row += c + ++i) {
    prefetch_beyond(row, c + i + 1);
    add_row(t[i] + row_times(row, coarse, c), row + c, facets, i + 1);
  }
  if (bases_) bases_->average(cell, coarse + below_facets, facets, z_);
  for (int i = 0; !bases_ && i < f; ++i) z_[rows[c + i]] += stiffness_[cell] * inverse_sums_[rows[c + i]] * facets[i];
}

void Bddc::apply(Vec r, Vec z) {
  const Numbering& fine = matrices_.numbering();
  r_.resize(fine.size());
  std::ranges::copy(VecEntries<const double>(r), r_.begin());
  z_.assign(r_.size(), 0);
  matrices_.sweep(r_, z_, [this](Index cell) { eliminate_facets(cell); });

  for (const Index row : whole_rows_) z_[row] += r_[row];
  std::ranges::transform(fine_rows_, VecEntries<double>(coarse_r_).begin(), [&](Index row) { return z_[row]; });
  solver_->apply(coarse_r_, coarse_z_);
  for (auto row = fine_rows_.begin(); const double value : VecEntries<const double>(coarse_z_)) r_[*row++] = value;
  std::ranges::fill(z_, 0);
  for (const Index row : whole_rows_) z_[row] = r_[row];

  matrices_.sweep(r_, z_, [this](Index cell) { substitute_back(cell); });
  std::copy_n(z_.begin(), fine.owned_size(), VecEntries<double>(z).begin());
}

}  // namespace lobatto::detail
