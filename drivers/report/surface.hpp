#pragma once

#include <array>
#include <optional>
#include <vector>

#include <lobatto/io/vtk.hpp>

namespace lobatto::driver {

/// One rank's part of what can be seen of a field, as small triangles: the cells in 1D and 2D, the boundary in 3D.
struct Surface {
  struct Sample {
    Point position;
    Point displacement;  ///< The field's components, if it has several.
    double value = 0;
  };
  struct Triangle {
    std::array<Index, 3> corners{};  ///< In 3D, anticlockwise as seen from outside.
    Index cell = 0;
    int entity = 0;  ///< Of the reference cell. In 3D, the cell's inside stands for the section.
  };
  /// The plane on which a coordinate has this level. A view can leave out what lies beyond, and show the section.
  struct Cut {
    int axis = 0;
    double level = 0;
  };

  Space space;
  std::vector<Sample> samples;
  std::vector<Triangle> triangles;
  std::optional<Cut> cut;
};

/// The number that a picture shows of a sample.
using Measure = double (*)(const Surface::Sample&);
inline double value_at(const Surface::Sample& sample) { return sample.value; }
inline double displacement_at(const Surface::Sample& sample) { return norm(sample.displacement); }

/// The samples with the least and the greatest measure.
struct Extremes {
  Surface::Sample least, greatest;
};

// These are collective.

/// Samples a quantity of one component, or without one the field's first component. Where that has an extreme inside a
/// solid, the surface gets a cut through it.
Surface sample_surface(const Field& field, const VtkOptions::PointData* quantity = nullptr);

Extremes extremes_of(const Surface& surface, Measure measure);

/// The share of the area on which the value is above a level.
double share_above(const Surface& surface, double level);

/// The lower and the upper corner of the box that holds the surface, in the coordinates `axes` times x: both as it is,
/// and moved by `stretch` times the displacement.
std::array<Point, 2> bounds_of(const Surface& surface, const Matrix3& axes = identity, double stretch = 0);

}  // namespace lobatto::driver
