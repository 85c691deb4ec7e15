#pragma once

#include <lobatto/physics/elasticity.hpp>

namespace lobatto {

/// A crack tip of a plane model, or of a half model that is cut along the crack's line of symmetry. Axis 1 points the
/// way the crack would grow, and axis 2 is axis 1 turned anticlockwise.
struct TipDomain {
  Point tip;
  /// The integrals take the cells at the vertices within this distance of the tip. There the crack must be straight and
  /// free of supports, and the material isotropic and uniform. By default it is half of the greatest such distance.
  std::optional<double> radius;
};

/// Mode I and mode II: ahead of the tip, sigma_22 or sigma_12 tends to K / sqrt(2 pi r).
enum class CrackMode { opening, sliding };

/// K_I or K_II, by the interaction integral in domain form.
Functional stress_intensity(const Elasticity& body, const TipDomain& domain, CrackMode mode);

/// The energy release rate J, by the domain integral.
Functional energy_release_rate(const Elasticity& body, const TipDomain& domain);

/// At a corner of a scalar problem in 2D, the A in u = u(corner) + A r^a f(a theta) + ... Here theta runs anticlockwise
/// through the domain, f is sin if u is prescribed on the side theta = 0 and cos if not, and a < 1 is the least
/// exponent that the angle and the conditions allow. Within the domain the diffusion must be one number, and the sides
/// straight.
Functional singular_coefficient(const TipDomain& corner);

}  // namespace lobatto
