#include <lobatto/adapt/study_fits.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace lobatto::detail {
namespace {

constexpr double round_off = 1e-13;

/// Least squares for log(error) = log(factor) - rate t, where t is log N or a root of N.
Fit fit_line(const std::vector<Observation>& errors, bool exponential, int root) {
  const auto t = [&](const Observation& e) { return exponential ? std::pow(e.size, 1.0 / root) : std::log(e.size); };
  const auto mean = [&](auto f) {
    double sum = 0;
    for (const Observation& e : errors) sum += f(t(e), std::log(e.value));
    return sum / static_cast<double>(errors.size());
  };
  const double x0 = mean([](double x, double) { return x; }), y0 = mean([](double, double y) { return y; });
  const double slope = mean([&](double x, double y) { return (x - x0) * (y - y0); }) /
                       mean([&](double x, double) { return (x - x0) * (x - x0); });
  const double variance = mean([&](double x, double y) { return std::pow(y - y0 - slope * (x - x0), 2); });
  return {exponential, std::exp(y0 - slope * x0), -slope, root, std::sqrt(variance)};
}

/// The limit of the power law through three observations, if there is one that converges at a useful rate.
std::optional<double> richardson(const Observation& a, const Observation& b, const Observation& c) {
  const double contraction = (c.value - b.value) / (b.value - a.value);
  // The contraction that a rate implies. It falls as the rate rises.
  const auto implied = [&](double rate) {
    return (1 - std::pow(b.size / c.size, rate)) / (std::pow(b.size / a.size, rate) - 1);
  };
  double low = 0.05, high = 100;
  if (!(contraction > 0 && contraction < implied(low))) return std::nullopt;
  for (int i = 0; i < 60; ++i) {
    const double middle = (low + high) / 2;
    (implied(middle) > contraction ? low : high) = middle;
  }
  return c.value + (c.value - b.value) / (std::pow(c.size / b.size, low) - 1);
}

/// The last observation, and going backwards those that are far enough apart for their differences to show a trend.
std::vector<Observation> spaced_backwards(const std::vector<Observation>& sequence) {
  std::vector<Observation> chosen;
  for (auto o = sequence.rbegin(); o != sequence.rend(); ++o)
    if (chosen.empty() || (o->size > 0 && 1.2 * o->size <= chosen.back().size)) chosen.push_back(*o);
  return chosen;
}

}  // namespace

std::optional<Fit> fit_errors(std::vector<Observation> errors, std::optional<int> root) {
  std::erase_if(errors, [](const Observation& e) { return !(e.size > 0 && e.value > 10 * round_off); });
  // The first errors are seldom asymptotic. A choice between two laws needs more of them than one law does.
  const std::size_t kept =
      root ? std::max<std::size_t>(4, 2 * errors.size() / 3) : std::max<std::size_t>(3, errors.size() / 2);
  if (errors.size() > kept) errors.erase(errors.begin(), errors.end() - static_cast<std::ptrdiff_t>(kept));
  if (errors.size() < 2 || errors.front().size == errors.back().size) return std::nullopt;
  const Fit algebraic = fit_line(errors, false, 1);
  if (!root || errors.size() < 3) return algebraic;
  const Fit exponential = fit_line(errors, true, *root);
  return exponential.misfit < algebraic.misfit ? exponential : algebraic;
}

Limit extrapolate(const std::vector<Observation>& sequence) {
  const std::vector<Observation> q = spaced_backwards(sequence);
  if (q.size() < 2) return {q.empty() ? std::nan("") : q[0].value, std::numeric_limits<double>::infinity()};
  const double last = q[0].value, noise = round_off * std::abs(last);
  const double change = std::max(std::abs(last - q[1].value), noise);
  if (q.size() == 2) return {last, 2 * change};
  const double changes = std::max(change, std::abs(q[1].value - q[2].value));
  const std::optional<double> limit = richardson(q[2], q[1], q[0]);
  if (!limit) return {last, 2 * changes};
  const double correction = std::abs(*limit - last);
  const std::optional<double> earlier = q.size() > 3 ? richardson(q[3], q[2], q[1]) : std::nullopt;
  // A law that one more value does not confirm may be chance.
  if (!earlier) return {*limit, std::max(correction, changes)};
  return {*limit, std::max({2 * std::abs(*limit - *earlier), 0.1 * correction, noise})};
}

}  // namespace lobatto::detail
