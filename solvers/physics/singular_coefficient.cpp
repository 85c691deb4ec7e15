// Green's formula with the dual singular function w = r^-a f(a theta). With F = k (w grad u - (u - u0) grad w), and the
// sources s in cells and b on the sides,
//
//   k A a angle = -integral of (F . grad q + q s w) - integral over the sides of q (b w + k (u - u0) dw/dn).

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include <lobatto/core/error.hpp>
#include <lobatto/physics/corner.hpp>

namespace lobatto {

using namespace detail;

namespace {

double leading_exponent(const Corner& corner) {
  const double a = std::numbers::pi / corner.angle() / (corner.side(0).held == corner.side(1).held ? 1 : 2);
  if (a > 1 - 1e-6) corner.refuse(fmt::format("the solution is not singular there: its least exponent is {:g}", a));
  return a;
}

double isotropic_diffusion(const Corner& corner) {
  const double k = corner.stiffness(0, 0, 0, 0);
  const double anisotropy = std::abs(corner.stiffness(0, 1, 0, 1) - k) + std::abs(corner.stiffness(0, 0, 0, 1)) +
                            std::abs(corner.stiffness(0, 1, 0, 0));
  if (anisotropy > 1e-12 * k) corner.refuse("it is not supported with anisotropic diffusion");
  return k;
}

}  // namespace

Functional singular_coefficient(const TipDomain& corner) {
  return Functional([domain = corner](const Problem& problem, const Field& solution, std::vector<double>* slopes) {
    if (solution.components() != 1)
      throw InputError("the singular coefficient is for a scalar problem; for a crack, ask for K_I");
    const Corner corner(problem, solution, domain, "the singular coefficient");
    const double a = leading_exponent(corner), k = isotropic_diffusion(corner), u0 = solution(corner.position());
    const double phase = corner.side(0).held != 0 ? 0 : std::numbers::pi / 2;

    const auto g = [&](const Corner::Site<1>& site, const auto& u, const auto& grad_u) {
      const Point radial =
          std::cos(site.theta) * corner.side(0).direction - std::sin(site.theta) * corner.side(0).normal;
      const double power = std::pow(site.r, -a), angle = a * site.theta + phase, w = power * std::sin(angle);
      const Point grad_w =
          a * power / site.r * (std::cos(angle) * cross(identity[2], radial) - std::sin(angle) * radial);
      const auto flow = site.normal != nullptr ? site.q * dot(grad_w, *site.normal) * (u[0] - u0)
                                               : dot(w * grad_u[0] - (u[0] - u0) * grad_w, site.grad_q);
      return -(flow + site.q * w / k * site.source[0]) / (a * corner.angle());
    };
    return corner.integrate<1>(g, std::clamp(1 / (1 - a), 2.0, 4.0), nullptr, slopes);
  });
}

}  // namespace lobatto
