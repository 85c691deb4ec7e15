#include <algorithm>

#include <lobatto/algebra/motions/free_motions.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/space/cell_values.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

std::vector<std::vector<double>> motion_moments(const FreeMotions& free, const Space& space) {
  const int m = free.components;
  const Layout layout(space, m);
  std::vector moments(free.count(), std::vector<double>(layout.size()));
  CellValues values(space);
  Dense terms;
  std::vector<double> part;
  for (const Index cell : cells_by_degree(space)) {
    const auto& motions = free.of_piece[free.pieces.of_cell(cell)];
    if (motions.empty()) continue;
    values.enter(cell);
    values.place(values.reference().interior(), values.data_degree());
    terms.assign(jet * m, values.point_count());
    for (std::size_t k = 0; k < motions.size(); ++k) {
      for (int q = 0; q < terms.columns(); ++q)
        for (int c = 0; c < m; ++c) terms(jet * c, q) = motions[k].value(values.sites().positions[q], c);
      part.assign(values.modes().size() * m, 0);
      values.test(terms, part);
      layout.add(cell, part, moments[k]);
    }
  }
  return moments;
}

}  // namespace

Field FreeMotions::field(const Space& space, int k) const {
  return interpolate(space, components, [&](const Sites& sites, std::span<double> values) {
    const auto& motions = of_piece[pieces.of_cell(sites.cell)];
    for (int i = 0; i < std::ssize(values); ++i)
      values[i] = k < std::ssize(motions) ? motions[k].value(sites.positions[i / components], i % components) : 0;
  });
}

MotionFilter::MotionFilter(const FreeMotions& free, const Space& space)
    : comm_(space.mesh().comm()),
      moments_(motion_moments(free, space)),
      inverses_(free.pieces.count(), Dense(free.count(), free.count())) {
  const Layout layout(space, free.components);
  for (Index entity = 0; entity < space.mesh().entity_count(); ++entity)
    piece_of_.resize(layout.first(entity + 1), free.pieces.of_entity(entity));
  for (int k = 0; k < free.count(); ++k) {
    const Field motion = free.field(space, k);
    motions_.emplace_back(motion.coefficients().begin(), motion.coefficients().end());
    const Dense columns = products(moments_, motions_.back());
    for (int piece = 0; piece < columns.columns(); ++piece) {
      std::ranges::copy(columns.column(piece), inverses_[piece].column(k).begin());
      if (k >= std::ssize(free.of_piece[piece])) inverses_[piece](k, k) = 1;
    }
  }
  for (Dense& matrix : inverses_)
    if (!invert(matrix)) throw NumericalError("the space cannot tell the problem's free motions apart");
}

Dense MotionFilter::products(const Arrays& arrays, std::span<const double> x) const {
  Dense result(static_cast<int>(arrays.size()), static_cast<int>(inverses_.size()));
  for (int k = 0; k < result.rows(); ++k)
    for (std::size_t i = 0; i < x.size(); ++i) result(k, piece_of_[i]) += arrays[k][i] * x[i];
  all_reduce(comm_, result.entries(), MPI_SUM);
  return result;
}

void MotionFilter::subtract(const Arrays& measures, Op op, const Arrays& parts, std::span<double> x) const {
  const Dense measured = products(measures, x);
  Dense amounts(measured.rows(), measured.columns());
  for (int piece = 0; piece < measured.columns(); ++piece)
    multiply(1, inverses_[piece], op, measured.column(piece), 0, amounts.column(piece));
  for (int k = 0; k < amounts.rows(); ++k)
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= amounts(k, piece_of_[i]) * parts[k][i];
}

void MotionFilter::remove(Field& u) const { subtract(moments_, Op::plain, motions_, u.coefficients()); }

void MotionFilter::balance(std::span<double> load) const { subtract(motions_, Op::transposed, moments_, load); }

}  // namespace lobatto::detail
