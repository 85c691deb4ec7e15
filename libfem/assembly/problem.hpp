#pragma once

#include <memory>
#include <vector>

#include <lobatto/assembly/weak_form.hpp>

namespace lobatto {

/// What a term reads, and promises that make it faster. They are tried at a few points, and a false one is refused.
struct TermOptions {
  std::vector<Coefficient> coefficients;  ///< The form reads these as x.coefficient(i) and x.gradient(i).
  bool linear = false;                    ///< The terms are affine in u and grad u.
  bool constant_tangent = false;          ///< Besides, their derivatives by u and grad u do not vary within a cell.
  Selection beside;                       ///< A boundary term acts only on the facets of these cells.

  // The rest is for the library's own use.
  /// The density of energy that errors are relative to, where that is not a(u, u), as under a thermal strain. It is
  /// given the state at a point as in detail::Integrand.
  std::function<double(const At&, std::span<const double>)> energy;
};

/// A boundary value problem in weak form: find u with the prescribed values, such that the sum of the terms' integrals
/// vanishes for every v that is zero where u is prescribed. It names groups but holds no mesh, so it serves a mesh and
/// all its refinements.
///
///     F(u; v) = sum over terms of the integral of (flux(x, u, grad u) . grad v + source(x, u, grad u) v) - l(v) = 0
///
/// Here l is the sum of the loads from add_load(). So -div(k grad u) = f is `Terms{k * grad_u, -f}` over the cells, and
/// k du/dn = g is `Terms{0.0, -g}` over facets. The tangent is the derivative of F by u.
class Problem {
 public:
  /// For a field with that many components.
  explicit Problem(int components = 1);

  /// Adds the integral over cells of form(x, u, grad_u), which returns Terms. It must be generic in the scalar type of
  /// u and grad_u, since it is differentiated. N is the problem's number of components.
  ///
  /// Its components may also be split into fields: domain<2, 1>() takes form(x, u, grad_u, p, grad_p), which returns a
  /// std::tuple with the Terms of each field.
  template <int N = 1, int... More, class Form>
  void domain(const Selection& cells, Form form, TermOptions options = {}) {
    using Own = detail::PointwiseIntegrand<N, Form, More...>;
    add(Own::components, {cells, false, std::make_shared<Own>(std::move(form)), std::move(options)});
  }
  /// The same over all cells.
  template <int N = 1, int... More, class Form>
  requires(!std::is_convertible_v<Form, Selection>) void domain(Form form, TermOptions options = {}) {
    domain<N, More...>(Selection(), std::move(form), std::move(options));
  }

  /// The same over boundary facets, where x.normal is the outward normal.
  template <int N = 1, int... More, class Form>
  void boundary(const Selection& facets, Form form, TermOptions options = {}) {
    using Own = detail::PointwiseIntegrand<N, Form, More...>;
    add(Own::components, {facets, true, std::make_shared<Own>(std::move(form)), std::move(options)});
  }

  /// Prescribes one component on facets, or all if none is named. Where conditions meet, the later one holds.
  void prescribe(const Selection& facets, const Coefficient& value, std::optional<int> component = {});
  /// Prescribes u . n = 0 on plane facets, for a field with a component for each axis.
  void prescribe_symmetry(const Selection& facets);
  /// Gives a component the mean zero on each connected piece of the mesh, where the problem leaves its constant free,
  /// as that of the pressure in a closed vessel. As with a Lagrange multiplier, its equation then holds up to a
  /// constant.
  void prescribe_zero_mean(int component = 0);
  /// On a periodic() mesh: a component on these facets is that on the facets joined to them, plus `jump`. They must be
  /// one whole side of a Period, or of several. Of two jumps for one period, the later one holds.
  void prescribe_jump(const Selection& facets, double jump, int component = 0);
  /// Whether the first components, one for each axis, are those of a vector, and so turn with a Period that has an
  /// angle. On such a mesh, a problem with that many components must say so.
  void set_vector(bool is_vector) { is_vector_ = is_vector; }

  /// A motion that may cost no energy, such as a rotation: u(x) = offset + slope x, with an entry for each component.
  struct Motion {
    std::string name;  ///< As in "nothing resists a rotation about z".
    std::vector<double> offset;
    std::vector<Point> slope;
  };
  /// By default, a constant in each component.
  void set_motions(std::vector<Motion> motions) { motions_ = std::move(motions); }

  /// A load that is no integral, such as a point force. It adds l(v), for each mode v of a space, to the array
  /// that is laid out as Field::coefficients(); the parts of all ranks are summed. Called collectively.
  using Load = std::function<void(const Space&, std::span<double>)>;
  void add_load(Load load) { loads_.push_back(std::move(load)); }

  /// Takes a field along. Like those among the coefficients, it follows the mesh through adapt() and evolve().
  void carry(Field field) { carried_.push_back(std::move(field)); }
  /// Those fields, in the order given. In Result::problem they are on the mesh of the solution.
  const std::vector<Field>& carried() const { return carried_; }

  int components() const { return components_; }
  /// Whether every term was declared linear.
  bool is_linear() const;

  // The rest is for the library's own use.
  struct Term {
    Selection on;
    bool on_facets = false;
    std::shared_ptr<const detail::Integrand> integrand;
    TermOptions options;
  };
  struct Prescription {
    Selection on;
    Coefficient value;
    int component = 0;
  };
  struct Jump {
    Selection on;
    double value = 0;
    int component = 0;
  };

  const std::vector<Term>& terms() const { return terms_; }
  const std::vector<Prescription>& prescriptions() const { return prescriptions_; }
  const std::vector<Selection>& symmetries() const { return symmetries_; }
  const std::vector<Jump>& jumps() const { return jumps_; }
  std::optional<bool> is_vector() const { return is_vector_; }
  const std::vector<Motion>& motions() const { return motions_; }
  const std::vector<Load>& loads() const { return loads_; }
  const std::vector<int>& zero_means() const { return zero_means_; }
  /// For each field of the space, or none: how many times the tolerance its relative error may be.
  const std::vector<double>& slack() const { return slack_; }
  void set_slack(std::vector<double> slack) { slack_ = std::move(slack); }
  std::vector<Term>& terms() { return terms_; }
  std::vector<Load>& loads() { return loads_; }
  /// Adds a term whose integrand has that many components.
  void add(int components, Term term);

  /// The same problem with each coefficient replaced by map(coefficient).
  Problem mapped(const std::function<Coefficient(const Coefficient&)>& map) const;
  /// The same with all its fields on a mesh, as by Coefficient::on(). Collective.
  Problem on(const Mesh& mesh) const;
  /// The same with each of its fields replaced by move(field).
  Problem moved(const std::function<Field(const Field&)>& move) const;

 private:
  int components_;
  std::vector<Term> terms_;
  std::vector<Prescription> prescriptions_;
  std::vector<Selection> symmetries_;
  std::vector<Jump> jumps_;
  std::optional<bool> is_vector_;
  std::vector<Motion> motions_;
  std::vector<Load> loads_;
  std::vector<int> zero_means_;
  std::vector<double> slack_;
  std::vector<Field> carried_;
};

}  // namespace lobatto
