// Searches for fully symmetric rules with positive weights and interior points on the triangle and the tetrahedron, and
// prints the rows of libfem/element/triangle_rules.inc or tetrahedron_rules.inc.
//
//   benchmark_symmetric_rules DIMENSION LOWEST_DEGREE HIGHEST_DEGREE TRIALS
//
// A rule with too many orbits is easy to find. Orbits are then dropped or exchanged at random, and a change is kept if
// Levenberg and Marquardt's method makes the rule exact again.

#include <algorithm>
#include <array>
#include <cstdio>
#include <numeric>
#include <random>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/dual.hpp>
#include <lobatto/element/quadrature.hpp>

namespace {

using namespace lobatto;
using Jet = Dual<4>;

/// The barycentric coordinates repeat as `pattern` says. They, before scaling, and the weight are squares of unknowns.
struct Orbit {
  std::array<int, 4> pattern{};
  int size = 1;
  std::array<double, 4> roots{};
  double root_weight = 0;
};
using Rule = std::vector<Orbit>;

int point_count(const Rule& rule) {
  return std::accumulate(rule.begin(), rule.end(), 0, [](int sum, const Orbit& orbit) { return sum + orbit.size; });
}

std::array<Jet, 4> barycentric(const Orbit& orbit, int dimension) {
  std::array<Jet, 4> l;
  Jet sum = 0;
  for (int i = 0; i <= dimension; ++i) {
    const Jet root = Jet::variable(orbit.roots[orbit.pattern[i]], orbit.pattern[i]);
    sum += l[i] = root * root;
  }
  for (Jet& coordinate : l) coordinate /= sum;
  return l;
}

/// An orthonormal basis of the symmetric polynomials, by Arnoldi's process on the power sums.
class Invariants {
 public:
  Invariants(int dimension, int degree) : dimension_(dimension) {
    std::vector<int> degrees{0}, last{0};
    for (int total = 2; total <= degree; ++total)
      for (int parent = 0; parent < std::ssize(degrees); ++parent)
        if (const int power = total - degrees[parent]; power >= std::max(2, last[parent]) && power <= dimension + 1) {
          steps_.push_back({parent, power});
          degrees.push_back(total);
          last.push_back(power);
        }
    orthonormalise(quadrature(dimension == 2 ? Shape::triangle : Shape::tetrahedron, 2 * std::max(degree, 11)));
  }

  int size() const { return static_cast<int>(steps_.size()) + 1; }

  void evaluate(const std::array<Jet, 4>& l, std::vector<Jet>& values) const {
    const auto sums = power_sums(l);
    values.assign(1, 1.0);
    for (const Step& step : steps_) {
      Jet value = sums[step.power] * values[step.parent];
      for (std::size_t i = 0; i < values.size(); ++i) value -= step.overlaps[i] * values[i];
      values.push_back(value / step.length);
    }
  }

 private:
  struct Step {
    int parent, power;
    std::vector<double> overlaps;
    double length = 1;
  };

  std::array<Jet, 5> power_sums(const std::array<Jet, 4>& l) const {
    std::array<Jet, 5> sums;
    for (int i = 0; i <= dimension_; ++i) {
      Jet power = 1;
      for (int k = 1; k < 5; ++k) sums[k] += power *= l[i] - 1.0 / (dimension_ + 1);
    }
    return sums;
  }

  void orthonormalise(const Quadrature& rule) {
    std::vector<std::vector<double>> columns(1);
    for (const double weight : rule.weights) columns[0].push_back(std::sqrt(weight * (dimension_ == 2 ? 2 : 6)));
    for (Step& step : steps_) {
      std::vector<double> v = columns[step.parent];
      for (int q = 0; q < rule.size(); ++q) {
        const Point& x = rule.points[q];
        v[q] *= power_sums({1 - x[0] - x[1] - x[2], x[0], x[1], x[2]})[step.power].value;
      }
      step.overlaps.assign(columns.size(), 0.0);
      for (std::size_t pass = 0; pass < 2 * columns.size(); ++pass) {
        const std::size_t i = pass % columns.size();
        const double overlap = detail::dot_product(v, columns[i]);
        step.overlaps[i] += overlap;
        for (int q = 0; q < rule.size(); ++q) v[q] -= overlap * columns[i][q];
      }
      step.length = std::sqrt(detail::dot_product(v, v));
      for (double& entry : v) entry /= step.length;
      columns.push_back(v);
    }
  }

  int dimension_;
  std::vector<Step> steps_;
};

class Search {
 public:
  Search(int dimension, int degree) : dimension_(dimension), invariants_(dimension, degree), random_(degree) {
    if (dimension == 2)
      kinds_ = {{{0, 0, 0}, 1}, {{0, 0, 1}, 3}, {{0, 1, 2}, 6}};
    else
      kinds_ = {{{0, 0, 0, 0}, 1}, {{0, 0, 0, 1}, 4}, {{0, 0, 1, 1}, 6}, {{0, 0, 1, 2}, 12}, {{0, 1, 2, 3}, 24}};
  }

  Rule run(int trials) {
    Rule rule;
    do {
      rule.clear();
      for (int i = 0; i < invariants_.size() + 4; ++i) rule.push_back(random_orbit(1 + i % (kinds_.size() - 1)));
    } while (!solve(rule));
    Rule best = rule;
    for (int trial = 0; trial < trials; ++trial) {
      Rule next = changed(rule);
      const int slack = random_() % 4 == 0 ? 6 * (dimension_ - 1) : 0;
      if (point_count(next) > std::max(point_count(rule), point_count(best) + slack) || !solve(next)) continue;
      rule = next;
      if (point_count(rule) < point_count(best)) best = rule;
    }
    return best;
  }

 private:
  Orbit random_orbit(std::size_t kind) {
    Orbit orbit = kinds_[kind];
    for (double& root : orbit.roots) root = std::uniform_real_distribution<double>(0.1, 1)(random_);
    orbit.root_weight = 0.3 / std::sqrt(invariants_.size());
    return orbit;
  }

  int freedom(const Rule& rule) const {
    int unknowns = 0;
    for (const Orbit& orbit : rule) unknowns += 1 + orbit.pattern[dimension_];
    return unknowns;
  }
  bool is_roomy(const Rule& rule) const { return freedom(rule) > 1.4 * invariants_.size() + 4; }

  /// Without a light orbit, and with up to two new ones.
  Rule changed(Rule rule) {
    std::ranges::sort(rule, {}, [](const Orbit& orbit) { return std::pow(orbit.root_weight, 2) / orbit.size; });
    rule.erase(rule.begin() + static_cast<int>(std::min(random_() % rule.size(), random_() % rule.size())));
    for (auto count = is_roomy(rule) ? 0 : random_() % 3; count > 0; --count)
      rule.push_back(random_orbit(random_() % kinds_.size()));
    return rule;
  }

  /// The length of the error of the rule in the invariants.
  double linearise(const Rule& rule, std::vector<double>& error, Dense& jacobian) {
    error.assign(invariants_.size(), 0.0);
    error[0] = -1;
    jacobian.resize(invariants_.size(), 5 * static_cast<int>(rule.size()));
    for (int o = 0; o < std::ssize(rule); ++o) {
      invariants_.evaluate(barycentric(rule[o], dimension_), values_);
      const double root = rule[o].root_weight;
      for (int i = 0; i < invariants_.size(); ++i) {
        error[i] += root * root * values_[i].value;
        for (int k = 0; k < 4; ++k) jacobian(i, 5 * o + k) = root * root * values_[i].slope[k];
        jacobian(i, 5 * o + 4) = 2 * root * values_[i].value;
      }
    }
    return std::sqrt(detail::dot_product(error, error));
  }

  static Rule stepped(Rule rule, std::vector<double> error, const Dense& jacobian, double damping) {
    Dense normal(jacobian.rows(), jacobian.rows());
    detail::gram(1, jacobian, detail::Op::plain, 0, normal);
    for (int i = 0; i < normal.rows(); ++i) normal(i, i) += damping;
    if (!detail::cholesky(normal)) return rule;
    detail::cholesky_solve(normal, detail::as_column(error));
    for (int o = 0; o < std::ssize(rule); ++o)
      for (int k = 0; k < 5; ++k)
        (k < 4 ? rule[o].roots[k] : rule[o].root_weight) -= detail::dot_product(jacobian.column(5 * o + k), error);
    return rule;
  }

  bool solve(Rule& rule) {
    if (freedom(rule) < invariants_.size()) return false;
    std::vector<double> error, next_error;
    Dense jacobian, next_jacobian;
    double size = linearise(rule, error, jacobian), earlier = size, damping = 1;
    for (int iteration = 1; iteration < 200; ++iteration) {
      const Rule next = stepped(rule, error, jacobian, damping * size + 1e-14);
      const double next_size = linearise(next, next_error, next_jacobian);
      damping *= next_size < size ? 0.4 : 4;
      if (next_size < size) {
        std::tie(rule, size) = std::tie(next, next_size);
        std::swap(error, next_error);
        std::swap(jacobian, next_jacobian);
      } else if (size < 1e-12) {
        break;
      }
      if (iteration % 12 == 0 && size > 0.7 * std::exchange(earlier, size)) break;
    }
    if (size > 1e-12) return false;
    const auto is_lost = [&](const Orbit& orbit) {
      const auto l = barycentric(orbit, dimension_);
      return std::abs(orbit.root_weight) < 1e-3 || *std::min_element(l.begin(), l.begin() + dimension_ + 1) < 1e-4;
    };
    return std::erase_if(rule, is_lost) == 0 || solve(rule);
  }

  int dimension_;
  Invariants invariants_;
  std::mt19937 random_;
  std::vector<Orbit> kinds_;
  std::vector<Jet> values_;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 5) return std::puts("usage: benchmark_symmetric_rules DIMENSION LOWEST_DEGREE HIGHEST_DEGREE TRIALS"), 2;
  const int dimension = std::stoi(argv[1]);
  for (int degree = std::stoi(argv[2]); degree <= std::stoi(argv[3]); ++degree) {
    const Rule rule = Search(dimension, degree).run(std::stoi(argv[4]));
    std::printf("// Degree %d, %d points.\n", degree, point_count(rule));
    for (const Orbit& orbit : rule) {
      const auto l = barycentric(orbit, dimension);
      std::printf("{%d, %.17g, {%.17g", degree, std::pow(orbit.root_weight, 2) / orbit.size, l[0].value);
      for (int i = 1; i <= dimension; ++i) std::printf(", %.17g", l[i].value);
      std::puts("}},");
    }
  }
}
