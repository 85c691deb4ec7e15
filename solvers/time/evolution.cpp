#include <lobatto/time/evolution.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

#include <lobatto/algebra/solves/tangent_action.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/element/quadrature.hpp>
#include <lobatto/physics/concentrated_load.hpp>

namespace lobatto::detail {
namespace {

/// A term m of the mass, as m'(w)[shift w + offset]. Its tangent leaves out how m' changes.
class Inertia final : public Integrand {
 public:
  /// The last `given` coefficients are the values of a function u. The values of the offset are then -shift u, and m'
  /// is its mean on the way from u to w.
  Inertia(const Problem::Term& term, double shift, std::shared_ptr<const Field> offset, int given)
      : mass_(term.integrand),
        is_constant_(term.options.constant_tangent),
        is_linear_(is_constant_ || term.options.linear),
        shift_(shift),
        offset_(std::move(offset)),
        given_(given) {}

  void terms(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView terms) const override {
    thread_local Dense rate, slopes, between;
    find_rate(sites, data, state, rate);
    for (int q = 0; q < terms.columns; ++q) std::ranges::fill(terms.column(q), 0);
    slopes.resize(state.rows * state.rows, is_constant_ ? 1 : terms.columns);
    data.columns -= given_;
    if (given_ == 0 || is_linear_) {
      mass_->tangent(sites, data, state, slopes);
      return add_image(slopes, rate, terms);
    }
    between.resize(state.rows, terms.columns);
    const Quadrature& rule = quadrature(Shape::line, 9);
    const double length = std::reduce(rule.weights.begin(), rule.weights.end());
    const double first = reference_cell(Shape::line).vertices[0][0];
    for (int k = 0; k < rule.size(); ++k) {
      const double share = (rule.points[k][0] - first) / length;
      for (int q = 0; q < terms.columns; ++q)
        for (int j = 0; j < state.rows; ++j) between(j, q) = state(j, q) - share * rate(j, q) / shift_;
      mass_->tangent(sites, data, between, slopes);
      for (double& slope : slopes.entries()) slope *= rule.weights[k] / length;
      add_image(slopes, rate, terms);
    }
  }

  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    data.columns -= given_;
    mass_->tangent(sites, data, state, tangent);
    for (int q = 0; q < tangent.columns; ++q)
      for (double& entry : tangent.column(q)) entry *= shift_;
  }

 private:
  void find_rate(const Sites& sites, ConstDenseView data, ConstDenseView state, Dense& rate) const {
    thread_local FieldSamples samples;
    const int points = state.columns, m = state.rows / jet;
    if (offset_ && offset_->mesh() != *sites.mesh)
      throw InputError("the problem that evolve() returns holds du/dt, and serves only the mesh of its solution");
    if (offset_) offset_->sample(sites.cell, sites.reference.first(points), samples);
    rate.resize(state.rows, points);
    for (int q = 0; q < points; ++q) {
      for (int j = 0; j < state.rows; ++j) rate(j, q) = shift_ * state(j, q);
      for (int c = 0; offset_ && c < m; ++c) {
        rate(jet * c, q) += given_ > 0 ? -shift_ * data(q, data.columns - given_ + c) : samples.values[q * m + c];
        for (int k = 0; k < 3; ++k) rate(jet * c + 1 + k, q) += samples.gradients[q * m + c][k];
      }
    }
  }

  std::shared_ptr<const Integrand> mass_;
  bool is_constant_, is_linear_;
  double shift_;
  std::shared_ptr<const Field> offset_;
  int given_;
};

class Nothing final : public Integrand {
  void terms(const Sites&, ConstDenseView, ConstDenseView, DenseView terms) const override {
    for (int q = 0; q < terms.columns; ++q) std::ranges::fill(terms.column(q), 0);
  }
  void tangent(const Sites& sites, ConstDenseView data, ConstDenseView state, DenseView tangent) const override {
    terms(sites, data, state, tangent);
  }
};

Problem with_inertia(const Evolution& evolution, double shift, const std::shared_ptr<const Field>& offset = {},
                     const std::vector<Coefficient>& given = {}) {
  Problem result = evolution.problem;
  for (Problem::Term term : evolution.mass.terms()) {
    term.integrand = std::make_shared<Inertia>(term, shift, offset, static_cast<int>(given.size()));
    term.options.coefficients.insert(term.options.coefficients.end(), given.begin(), given.end());
    term.options.energy = nullptr;
    result.add(result.components(), std::move(term));
  }
  return result;
}

}  // namespace

Evolution Evolution::at(double time) const {
  const auto fix = [before = time - 0x1p-46 * std::abs(time)](const Coefficient& coefficient) {
    return coefficient.uses_time() ? coefficient.at(before) : coefficient;
  };
  Evolution result{problem.mapped(fix), mass.mapped(fix)};
  for (Problem::Load& load : result.problem.loads())
    if (auto* const concentrated = load.target<ConcentratedLoad>())
      for (Coefficient& density : concentrated->density) density = fix(density);
  return result;
}

Evolution Evolution::moved(const std::function<Field(const Field&)>& move) const {
  return {problem.moved(move), mass.moved(move)};
}

std::vector<Coefficient> Evolution::coefficients() const {
  std::vector<Coefficient> all;
  for (const Problem* part : {&problem, &mass})
    part->mapped([&](const Coefficient& coefficient) { return all.emplace_back(coefficient); });
  for (const Problem::Load& load : problem.loads())
    if (const auto* const concentrated = load.target<ConcentratedLoad>())
      all.insert(all.end(), concentrated->density.begin(), concentrated->density.end());
  return all;
}

Problem Evolution::shifted(double shift) const { return with_inertia(*this, shift); }

Problem Evolution::stationary(double shift, const Field& u, const Field& rate) const {
  const auto offset = std::make_shared<Field>(rate);
  if (shift != 0) add_multiple(*offset, -shift, u);
  return with_inertia(*this, shift, offset);
}

Problem Evolution::euler_step(double shift, const std::vector<Coefficient>& u, const Field& interpolant) const {
  const auto offset = std::make_shared<Field>(interpolant);
  for (double& entry : offset->coefficients()) entry *= -shift;
  return with_inertia(*this, shift, offset, u);
}

Problem with_cell_term(Problem problem) {
  if (std::ranges::all_of(problem.terms(), &Problem::Term::on_facets))
    problem.add(problem.components(), {Selection(), false, std::make_shared<Nothing>(), {{}, true, true}});
  return problem;
}

double mass_norm(const Problem& mass, const Field& u, const Field& field) {
  return std::sqrt(std::abs(TangentAction(mass, u).energy(field.coefficients())));
}

void add_multiple(Field& y, double a, const Field& x) {
  const auto to = y.coefficients();
  const auto from = x.coefficients();
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += a * from[i];
}

void add_image(const Dense& tangent, ConstDenseView jets, DenseView result) {
  const int size = jets.rows, run = tangent.columns() > 1 ? 1 : result.columns;  // The points that share a tangent.
  for (int first = 0; first < result.columns; first += run)
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        if (const double slope = tangent(i * size + j, first); slope != 0)
          for (int q = first; q < first + run; ++q) result(i, q) += slope * jets(j, q);
}

}  // namespace lobatto::detail
