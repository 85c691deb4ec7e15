#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include <lobatto/space/coefficient.hpp>

namespace lobatto {

/// What goes into a VTK file beside the solution, its degree and the rank.
struct VtkOptions {
  /// A quantity at the nodes of every cell, which may jump between cells.
  struct PointData {
    std::string name;
    int components = 1;
    /// Writes entry [point * components + component], given the solution at the sites.
    std::function<void(const Sites&, const FieldSamples&, std::span<double>)> evaluate;
  };
  struct CellData {
    std::string name;
    std::vector<double> values;  ///< One for each owned cell.
  };

  std::string name = "u";
  std::vector<PointData> point_data;
  std::vector<CellData> cell_data;
};

/// Writes STEM.pvtu and a piece for each rank, of Lagrange cells that each have their own degree. Collective.
void write_vtk(const std::filesystem::path& stem, const Field& solution, const VtkOptions& options = {});

}  // namespace lobatto
