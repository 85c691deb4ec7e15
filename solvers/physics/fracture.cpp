// Let the weak form have the flux P(u) + P0, where P0 is the thermal part, and the sources s in cells and b on the
// crack faces. With ' the derivative along the crack's axis and t the thickness,
//
//   B(u, v) = integral of (v' . P(u) + u' . P(v)) grad q - P(u) : grad v q',
//   L(v) = integral of q v' . (s - div P0) + integral over the faces of q v' . (b + P0 n),
//   t J = B(u, u) / 2 + L(u),   and for a singular field v of unit intensity,   2 t K / E' = B(u, v) + L(v).

#include <lobatto/physics/fracture.hpp>

#include <algorithm>
#include <complex>
#include <numbers>

#include <lobatto/core/error.hpp>
#include <lobatto/physics/corner.hpp>
#include <lobatto/physics/hooke.hpp>
#include <lobatto/physics/inputs.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto {

using namespace detail;

namespace {

using std::numbers::pi;
using Complex = std::complex<double>;
using Site = Corner::Site<2>;
template <class T>
using Gradient = Matrix<T, 2, 3>;

bool is_heated(const Elasticity& body) {
  return std::ranges::any_of(zones(body), [](const auto& zone) {
    return zone.material->expansion.constant() != 0.0 && zone.material->temperature.constant() != 0.0;
  });
}

/// Whether only the normal displacement of a side is held.
bool is_mirror(const Corner::Side& side) {
  return side.held == Corner::symmetry_bit || (side.held == 1 && std::abs(side.normal[1]) < 1e-6) ||
         (side.held == 2 && std::abs(side.normal[0]) < 1e-6);
}

class CrackTip {
 public:
  CrackTip(const Elasticity& body, const Problem& problem, const Field& u, const TipDomain& domain,
           const std::string& name)
      : cells_(body, problem, u.mesh()), corner_(problem, u, domain, name, kinds(body, u.mesh())) {
    const Corner::Side &first = corner_.side(0), &second = corner_.side(1);
    half_ = corner_.has_angle(pi) && ((first.held == 0 && is_mirror(second)) || (second.held == 0 && is_mirror(first)));
    if (!half_ && !corner_.has_angle(2 * pi)) corner_.refuse("that is no crack tip");
    if (!half_ && (first.held | second.held) != 0) corner_.refuse("a face of the crack is held");
    axis_ = first.held != 0 ? first.direction : -first.direction;
    first_theta_ = first.held != 0 ? 0 : -pi;
    if (is_heated(body)) thermal_ = thermal_flux(u.space());
    thickness_ = point_functional(corner_.position(), 2,
                                  [&](const Sites& sites, ConstDenseView, std::span<double> values, DenseView) {
                                    cells_.read(sites);
                                    values[0] = cells_.at(0).coefficient(Hooke::thickness);
                                  })(problem, u);
  }

  double release_rate(std::vector<double>* slopes) const {
    return integrate(1, slopes, [&](const Site& site, const auto& grad_u) {
      return 0.5 * mutual(site, grad_u, grad_u) + load(site, grad_u);
    });
  }

  double intensity(CrackMode mode, std::vector<double>* slopes) const {
    const double mu = corner_.stiffness(0, 1, 0, 1), lambda = corner_.stiffness(0, 0, 1, 1);
    const double anisotropy =
        std::abs(corner_.stiffness(0, 0, 0, 0) - lambda - 2 * mu) + std::abs(corner_.stiffness(0, 0, 0, 1)) +
        std::abs(corner_.stiffness(1, 1, 1, 1) - lambda - 2 * mu) + std::abs(corner_.stiffness(1, 1, 0, 1));
    if (anisotropy > 1e-6 * mu) corner_.refuse("it is not supported in an anisotropic material; ask for J");
    if (half_ && mode == CrackMode::sliding) return 0;
    const double kappa = (lambda + 3 * mu) / (lambda + mu);
    // The factor is E' / 4G, since singular_gradient() is that of 2G v.
    return integrate((lambda + mu) / (lambda + 2 * mu), slopes, [&](const Site& site, const auto& grad_u) {
      const Gradient<double> grad_v = singular_gradient(site, mode, kappa);
      return mutual(site, grad_u, grad_v) + load(site, grad_v);
    });
  }

 private:
  /// A thermal stress may jump between regions of one stiffness.
  std::vector<int> kinds(const Elasticity& body, const Mesh& mesh) const {
    std::vector<int> result(is_heated(body) ? mesh.cell_count() : 0);
    for (Index cell = 0; cell < std::ssize(result); ++cell) result[cell] = cells_.zone(cell);
    return result;
  }

  /// P0 of the tip's material as a field of xx, yy and xy, so that it can be differentiated.
  Field thermal_flux(const Space& space) {
    return interpolate(space, 3, [&](const Sites& sites, std::span<double> values) {
      const Hooke& law = cells_.read(sites, corner_.kind());
      for (int q = 0; q < sites.size(); ++q) {
        const auto flux = cells_.at(q).coefficient(Hooke::thickness) *
                          law.stress(cells_.at(q), Vector<double, 2>{}, Gradient<double>{});
        std::ranges::copy(std::array{flux[0], flux[1], flux[voigt(0, 1)]}, &values[3 * q]);
      }
    });
  }

  template <class G>
  double integrate(double factor, std::vector<double>* slopes, G g) const {
    const double scale = factor * (half_ ? 2 : 1) / thickness_;
    return corner_.integrate<2>(
        [&](const Site& site, const auto&, const auto& grad_u) { return scale * g(site, grad_u); }, 2,
        thermal_ ? &*thermal_ : nullptr, slopes);
  }

  template <class T>
  Gradient<T> flux(const Gradient<T>& gradient) const {
    Gradient<T> result;
    for (int ij = 0; ij < 4; ++ij)
      for (int kl = 0; kl < 4; ++kl)
        result[ij / 2][ij % 2] += corner_.stiffness(ij / 2, ij % 2, kl / 2, kl % 2) * gradient[kl / 2][kl % 2];
    return result;
  }

  /// The integrand of B(u, v).
  template <class T, class S>
  T mutual(const Site& site, const Gradient<T>& grad_u, const Gradient<S>& grad_v) const {
    if (site.normal != nullptr) return 0.0;
    const Gradient<T> flux_u = flux(grad_u);
    return dot(grad_v * axis_, flux_u * site.grad_q) + dot(grad_u * axis_, flux(grad_v) * site.grad_q) -
           (dot(flux_u[0], grad_v[0]) + dot(flux_u[1], grad_v[1])) * dot(site.grad_q, axis_);
  }

  /// The integrand of L(v).
  template <class S>
  Dual<2 * jet> load(const Site& site, const Gradient<S>& grad_v) const {
    auto source = site.source;
    for (int i = 0; site.data != nullptr && i < 2; ++i) {
      for (int j = 0; j < 2; ++j) {
        const double* thermal = site.data + jet * (i == j ? i : 2);
        source[i] += site.normal != nullptr ? thermal[0] * (*site.normal)[j] : -thermal[1 + j];
      }
    }
    return site.q * dot(grad_v * axis_, source);
  }

  /// Of 2G (v_1 + i v_2) = kappa A z^(1/2) - A* z / (2 z*^(1/2)) - (A - A* / 2) z*^(1/2), by Muskhelishvili's
  /// potentials, with A = (K_I - i K_II) / (2 pi)^(1/2).
  Gradient<double> singular_gradient(const Site& site, CrackMode mode, double kappa) const {
    const Complex a = (mode == CrackMode::opening ? Complex(1, 0) : Complex(0, -1)) / std::sqrt(2 * pi);
    const Complex root = std::polar(std::sqrt(site.r), (site.theta + first_theta_) / 2), mirror = std::conj(root);
    const Complex by_z = kappa * a / (2.0 * root) - std::conj(a) / (2.0 * mirror);
    const Complex by_conjugate = (std::conj(a) * (root * root / (mirror * mirror) + 1.0) - 2.0 * a) / (4.0 * mirror);
    const Complex rotation(axis_[0], axis_[1]);
    const Complex along = rotation * (by_z + by_conjugate), across = rotation * Complex(0, 1) * (by_z - by_conjugate);
    const Point second_axis = cross(identity[2], axis_);
    return {along.real() * axis_ + across.real() * second_axis, along.imag() * axis_ + across.imag() * second_axis};
  }

  ElasticCells cells_;
  Corner corner_;
  bool half_ = false;
  Point axis_;
  double first_theta_ = 0;  ///< Of the corner's first side, from the axis.
  double thickness_ = 1;
  std::optional<Field> thermal_;
};

void require_plane(const Elasticity& body, const std::string& name) {
  if (body.model == Elasticity::Model::solid || body.model == Elasticity::Model::axisymmetric)
    throw InputError(name +
                     " is not supported in 3D or in the axisymmetric model, only in plane stress and plane strain");
}

}  // namespace

Functional stress_intensity(const Elasticity& body, const TipDomain& domain, CrackMode mode) {
  const std::string name = mode == CrackMode::opening ? "K_I" : "K_II";
  require_plane(body, name);
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    return CrackTip(body, problem, u, domain, name).intensity(mode, slopes);
  });
}

Functional energy_release_rate(const Elasticity& body, const TipDomain& domain) {
  require_plane(body, "J");
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    return CrackTip(body, problem, u, domain, "J").release_rate(slopes);
  });
}

}  // namespace lobatto
