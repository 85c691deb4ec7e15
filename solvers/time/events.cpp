#include <lobatto/time/events.hpp>

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>
#include <limits>
#include <numeric>

#include <lobatto/core/formula/enclosure.hpp>
#include <lobatto/core/formula/variables.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

/// Each function of the time is sampled in so many intervals.
constexpr int resolution = 1 << 14;

/// The largest parts of a formula that depend on the time alone, with x in its place.
std::vector<Formula> signals_of(const Formula& formula) {
  std::vector<Formula> signals;
  with_parts_replaced(
      formula,
      [](const FormulaNode& node) {
        return node.operation == Operation::coordinate || node.operation == Operation::normal ||
               (node.operation == Operation::variable && node.value != time_variable);
      },
      [&](const Formula& part) {
        signals.push_back(substituted(part, time_variable, Formula::coordinate(0)));
        return part;
      });
  return signals;
}

std::vector<Point> lattice_round(const Mesh& mesh) {
  constexpr int side = 7;
  std::array<double, 6> bounds{};  // The greatest of each coordinate and of its opposite.
  bounds.fill(std::numeric_limits<double>::lowest());
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    for (int k = 0; k < 6; ++k) bounds[k] = std::max(bounds[k], (k < 3 ? 1 : -1) * mesh.position(vertex)[k % 3]);
  all_reduce(mesh.comm(), std::span(bounds.data(), bounds.size()), MPI_MAX);
  std::vector<Point> points(static_cast<std::size_t>(std::pow(side, mesh.dimension())));
  for (int i = 0; i < std::ssize(points); ++i)
    for (int k = 0, rest = i; k < mesh.dimension(); ++k, rest /= side)
      points[i][k] = std::lerp(-bounds[3 + k], bounds[k], rest % side / (side - 1.0));
  return points;
}

/// The first time at which a function has lost the sign that it has at `a`.
double zero_between(const Formula& f, double a, double b) {
  const double sign = f({a}) > 0 ? 1 : -1;
  while (std::nextafter(a, b) < b) {
    const double middle = std::midpoint(a, b);
    (sign * f({middle}) > 0 ? a : b) = middle;
  }
  return b;
}

}  // namespace

Events::Events(const Evolution& evolution, const Mesh& mesh, double start, double end)
    : start_(start), end_(end), probes_(lattice_round(mesh)) {
  for (const Coefficient& coefficient : evolution.coefficients()) {
    varies_ = varies_ || coefficient.uses_time();
    const std::optional<Formula>& formula = coefficient.formula();
    if (!formula || !formula->uses_time()) continue;
    for (const Formula& signal : signals_of(*formula)) {
      search(signal, *formula, false);
      for (const Formula& condition : switches(signal)) search(condition, *formula, true);
    }
  }
  std::ranges::sort(breaks_);
  std::ranges::sort(turns_, {}, &Turn::time);
}

void Events::search(const Formula& signal, const Formula& whole, bool is_switch) {
  std::vector<Point> times(resolution + 1);
  for (int i = 0; i <= resolution; ++i) times[i][0] = std::lerp(start_, end_, 1.0 * i / resolution);
  std::vector<double> values(times.size());
  signal.evaluate(times, {}, values);

  std::vector<std::pair<double, double>> outline;  // The samples, and the turns between them.
  for (int i = 0; i <= resolution; ++i) {
    outline.emplace_back(times[i][0], values[i]);
    if (i == 0 || i == resolution) continue;
    const double rise = values[i] - values[i - 1], next = values[i + 1] - values[i], sign = rise > 0 ? -1 : 1;
    const bool is_flat_top = next == 0 && i + 1 < resolution && sign * (values[i + 2] - values[i]) > 0;
    if (!(std::abs(rise) > 1e-13 * std::abs(values[i])) || !(sign * next > 0 || is_flat_top)) continue;
    const auto time = [&](double share) { return std::lerp(times[i - 1][0], times[i + 1][0], share); };
    auto [share, least] =
        boost::math::tools::brent_find_minima([&](double s) { return sign * signal({time(s)}); }, 0.0, 1.0, 26);
    if (!(least < sign * values[i])) std::tie(share, least) = std::pair(0.5, sign * values[i]);
    outline.emplace_back(time(share), sign * least);
    if (!is_switch) turns_.push_back({time(share), whole});
  }
  std::ranges::sort(outline, {}, &std::pair<double, double>::first);
  for (std::size_t i = 1; is_switch && i < outline.size(); ++i)
    if (const auto [a, before] = outline[i - 1]; before != 0 && std::copysign(1.0, before) * outline[i].second <= 0)
      breaks_.push_back(zero_between(signal, a, outline[i].first));
}

std::vector<double> Events::breaks() const { return breaks_; }

// Where the data is smooth over a width, half of that width has a quarter of the second difference.
bool Events::is_sharp(const Turn& turn, double width) const {
  const std::vector<Point> normals(probes_.size(), Point{0.6, 0.48, 0.64});
  std::array<std::vector<double>, 5> f;
  for (int k = 0; k < 5; ++k) {
    f[k].resize(probes_.size());
    turn.formula.at(turn.time + (k - 2) * width / 2).evaluate(probes_, normals, f[k]);
  }
  double near = 0, far = 0, size = 0;
  for (std::size_t q = 0; q < probes_.size(); ++q) {
    near = std::fmax(near, std::abs(f[1][q] - 2 * f[2][q] + f[3][q]));
    far = std::fmax(far, std::abs(f[0][q] - 2 * f[2][q] + f[4][q]));
    size = std::fmax(size, std::abs(f[2][q]));
  }
  return near >= std::max(0.4 * far, 1e-12 * size) && near > 0;
}

std::optional<double> Events::pulse(double time, double step) const {
  for (auto turn = std::ranges::upper_bound(turns_, time + 1e-3 * step, {}, &Turn::time);
       turn != turns_.end() && turn->time < time + 0.999 * step; ++turn)
    if (is_sharp(*turn, step / 3)) return turn->time;
  return std::nullopt;
}

std::vector<double> Events::samples() const {
  constexpr std::size_t count = 8;
  std::vector<double> times;
  for (std::size_t i = 0; varies_ && i < count; ++i) {
    times.push_back(std::lerp(start_, end_, (static_cast<double>(i) + 1) / count));
    if (i < turns_.size()) times.push_back(turns_[i * turns_.size() / std::min(count, turns_.size())].time);
    if (i < breaks_.size()) times.push_back(breaks_[i]);
  }
  return times;
}

}  // namespace lobatto::detail
