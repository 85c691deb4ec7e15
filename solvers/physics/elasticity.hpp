#pragma once

#include <array>
#include <optional>
#include <vector>

#include <lobatto/io/vtk.hpp>
#include <lobatto/physics/functional.hpp>

namespace lobatto {

/// Small-strain linear elasticity: -div sigma = body_force, with sigma = C (strain - expansion temperature I).
///
/// The strain is (grad u + grad u^T) / 2. With Young's modulus E and Poisson's ratio nu,
///
///     C e = E / (1 + nu) (e + nu / (1 - 2 nu) trace(e) I).
struct Elasticity {
  /// In the axisymmetric model x is the radius, y the axis and z the hoop direction, and integrals go all the way
  /// round.
  enum class Model { plane_stress, plane_strain, axisymmetric, solid };

  struct Material {
    Coefficient young;
    Coefficient poisson;
    /// In place of young and poisson: the 6 x 6 matrix C row by row, in the order xx, yy, zz, yz, xz, xy, for
    /// engineering shear strains. Plane stress also takes the 3 x 3 matrix of xx, yy, xy.
    std::vector<Coefficient> stiffness;
    Coefficient thickness = 1.0;  ///< Of a plane model. It multiplies stiffness, mass, loads and reactions.
    std::optional<Coefficient> density;
    std::vector<Coefficient> body_force;  ///< Per volume. Empty, or an entry for each axis.
    bool exact_body_force = false;        ///< The body force is whatever `exact` implies.
    Coefficient expansion;
    Coefficient temperature;  ///< The rise.
  };
  struct Region {
    Selection on;
    Material material;
  };
  /// In the components that are not prescribed, sigma n + spring u + normal_spring (u . n) n = traction - pressure n.
  /// Values and forces may also be on points and edges. On facets inside the mesh, sigma n is summed over both sides.
  struct Boundary {
    Selection on;
    std::array<std::optional<Coefficient>, 3> value;  ///< By component.
    bool symmetry = false;                            ///< u . n = 0, on a plane of any inclination.
    std::vector<Coefficient> traction;                ///< Empty, or an entry for each axis.
    bool exact_traction = false;                      ///< The traction is whatever `exact` implies.
    Coefficient pressure;
    std::vector<Coefficient> spring;  ///< Stiffness per area. Empty, one for all axes, or one for each.
    Coefficient normal_spring;
    /// A total, spread evenly over facets or along edges, or shared among points. Empty, or an entry for each axis.
    std::vector<double> force;
  };

  Model model = Model::solid;
  Material material;
  std::vector<Region> regions;  ///< A cell takes the whole material of the last region that holds it.
  std::vector<Boundary> boundaries;
  std::vector<Formula> exact;  ///< Empty, or the displacement along each axis.
};

/// The weak form, for a mesh and its refinements. Errors call a coefficient by its key unless it has been named.
Problem make_problem(const Elasticity& body, const Mesh& mesh);

/// The integral of density u . v, for lowest_modes(). Its eigenvalues are the squares of angular frequencies.
Problem make_mass(const Elasticity& body, const Mesh& mesh);

// What follows is to be used with the problem that make_problem() makes of the same body.

/// sigma_ij at a point, averaged over the cells that meet there.
Functional stress(const Elasticity& body, const Point& x, int i, int j);
/// sqrt(3/2 s : s) at a point, where s = sigma - trace(sigma) I / 3.
Functional von_mises(const Elasticity& body, const Point& x);

/// "stress" (xx, yy, zz, xy, yz, xz, as VTK orders a symmetric tensor) and "von_mises", for write_vtk() of a field on
/// `mesh`. Collective.
std::vector<VtkOptions::PointData> stress_data(const Elasticity& body, const Problem& problem, const Mesh& mesh);

}  // namespace lobatto
