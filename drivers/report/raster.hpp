#pragma once

#include <functional>
#include <vector>

#include "report/surface.hpp"

namespace lobatto::driver {

/// A parallel projection onto a picture.
struct Camera {
  int dimension = 3;
  Matrix3 axes = identity;  ///< The directions to the right, upward and toward the eye.
  Point low, high;          ///< The box round all that is seen, along those.
  double scale = 1;         ///< Pixels for each unit of length.
  Point corner;             ///< The pixel of the box's upper left corner.
  int width = 0;
  int height = 0;

  /// Frames a surface, both as it is and moved by `stretch` times its displacement. A solid is seen from the side of
  /// positive x, y and z, or from the opposite one. Collective.
  static Camera on(const Surface& surface, bool from_behind, double stretch = 0);

  /// The column, the row from the top, and the height toward the eye, all in pixels.
  Point operator()(const Point& x) const;
};

/// What to draw of a surface.
struct Scene {
  /// A thick line that lies on top of the surface, or a dot if its ends are one point.
  struct Stroke {
    Point from, to;
    int label = 0;
  };

  Measure measure = value_at;
  double low = 0, high = 1;  ///< The range of the measure that is told apart.
  double stretch = 0;        ///< The surface is moved by this times its displacement.
  bool cut_open = false;     ///< Whether to leave out what lies beyond the surface's cut.
  /// From 1 to most_labels. By default it is the cell's degree.
  std::function<int(const Surface::Triangle&)> label;
  std::vector<Stroke> strokes;

  static constexpr int most_labels = 1023;
};

/// What a camera sees. Its size does not depend on the mesh.
struct Raster {
  struct Pixel {
    int label = 0;    ///< 0 where there is nothing.
    int facet = 0;    ///< Almost surely different on neighbouring cells or facets.
    float light = 1;  ///< From 0 to 1.
    float value = 0;  ///< From 0 to 1, across the scene's range.
    float height = 0;
  };

  Camera camera;
  std::vector<Pixel> pixels;  ///< Row by row from the top. Only rank 0 has them.

  /// Whether nothing hides the point.
  bool shows(const Point& x) const;
};

/// Every rank draws its own part. Collective.
Raster rasterize(const Surface& surface, const Camera& camera, const Scene& scene);

}  // namespace lobatto::driver
