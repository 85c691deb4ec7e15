#pragma once

#include <cstdint>
#include <vector>

#include <lobatto/io/vtk.hpp>

namespace lobatto::driver {

/// What one sees of a field: its cells in 1D and 2D, and its surface in 3D. Its size does not depend on the mesh.
struct Raster {
  struct Pixel {
    int degree = 0;    ///< 0 where there is nothing.
    int facet = 0;     ///< Almost surely different on neighbouring cells or facets.
    double light = 1;  ///< From 0 to 1.
    double value = 0;
  };
  int width = 0;
  int height = 0;
  std::vector<Pixel> pixels;  ///< Row by row from the top. Only rank 0 has them.
};

/// Draws a quantity of one component; in 3D from the side of positive x, y and z, or from the opposite one. Every rank
/// draws its own cells. Collective.
Raster rasterize(const Field& field, const VtkOptions::PointData& quantity, bool from_behind);

}  // namespace lobatto::driver
