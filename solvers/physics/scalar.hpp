#pragma once

#include <optional>
#include <vector>

#include <lobatto/physics/functional.hpp>

namespace lobatto {

/// -div(diffusion grad u) + velocity . grad u + reaction u = source, and in evolve() with capacity du/dt on the left.
/// Formulas in the materials, fluxes and Robin coefficients may use u, which makes the problem nonlinear.
struct ScalarEquation {
  struct Material {
    std::vector<Coefficient> diffusion{1.0};  ///< One number, or a d x d matrix row by row.
    std::vector<Coefficient> velocity;        ///< Empty, or an entry for each axis.
    Coefficient reaction;
    Coefficient source;
    bool exact_source = false;  ///< The source is whatever `exact` implies.
    Coefficient capacity = 1.0;
  };
  struct Region {
    Selection on;
    Material material;
  };
  /// u = value if that is given, and otherwise diffusion du/dn + robin u = flux. On facets inside the mesh, diffusion
  /// du/dn is summed over both sides. On points and edges a flux is a source: at each point, or per length.
  struct Boundary {
    Selection on;
    std::optional<Coefficient> value;
    Coefficient flux;
    Coefficient robin;
    bool exact_flux = false;  ///< The flux is whatever `exact` implies.
  };

  Material material;
  std::vector<Region> regions;  ///< A cell takes the whole material of the last region that holds it.
  std::vector<Boundary> boundaries;
  std::optional<Formula> exact;
};

/// The weak form, for a mesh and its refinements. Errors call a coefficient by its key unless it has been named.
Problem make_problem(const ScalarEquation& equation, const Mesh& mesh);

/// The integral of capacity u v, for lowest_modes() and evolve().
Problem make_mass(const ScalarEquation& equation, const Mesh& mesh);

}  // namespace lobatto
