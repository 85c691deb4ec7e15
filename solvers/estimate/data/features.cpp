#include <lobatto/estimate/data/features.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {

Datum::Datum(const Coefficient& coefficient)
    : coefficient_(coefficient),
      is_opaque_(!coefficient.formula()),
      least_(std::numeric_limits<double>::infinity()),
      greatest_(-least_) {
  if (is_opaque_ || coefficient.formula()->polynomial_degree()) return;
  encloser_.emplace(*coefficient.formula());
  for (const Formula& level : switches(*coefficient.formula()))
    switches_.push_back({Encloser(level), {level.derivative(0), level.derivative(1), level.derivative(2)}});
}

void Datum::sample(const Sites& sites, std::span<const double> weights) {
  if (!encloser_) return;
  std::vector<double> values(sites.size());
  coefficient_.evaluate(sites, values);
  for (int q = 0; q < sites.size(); ++q) {
    integral_ += weights[q] * std::abs(values[q]);
    measure_ += weights[q];
    least_ = std::min(least_, values[q]);
    greatest_ = std::max(greatest_, values[q]);
  }
}

void Datum::combine(MPI_Comm comm) {
  if (!encloser_) return;
  integral_ = sum(comm, integral_);
  measure_ = sum(comm, measure_);
  least_ = min(comm, least_);
  greatest_ = max(comm, greatest_);
}

std::optional<Watch> Datum::watch(double accuracy, double measure) const {
  if (!encloser_) return std::nullopt;
  // A material is judged by its least value, and a load by its mean.
  const double size = least_ > 1e-8 * greatest_ ? least_ : integral_ / measure_;
  return Watch{&*encloser_, 1e-2 * accuracy * size * std::sqrt(measure_ / measure)};
}

std::optional<Watch> Datum::watch_value(double accuracy) const {
  if (!encloser_) return std::nullopt;
  return Watch{&*encloser_, 1e-5 * accuracy * (greatest_ - least_)};
}

void Datum::add_jumps(const std::array<Point, 2>& extent, std::vector<const std::array<Formula, 3>*>& gradients) const {
  for (const auto& [level, gradient] : switches_) {
    const Enclosure range = level(extent[0], extent[1], {}, 1);
    const bool is_flat = std::ranges::all_of(gradient, [](const Formula& slope) { return slope.constant() == 0.0; });
    if (range.lower < 0 && range.upper > 0 && !is_flat) gradients.push_back(&gradient);
  }
}

}  // namespace lobatto::detail
