#pragma once

#include <functional>
#include <map>

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// How well each degree approximates a function on one cell, and where the cell's own degree falls short.
struct Spectrum {
  int degree = 0;             ///< The cell's own.
  std::vector<double> tails;  ///< tails[q] is the squared H1 seminorm of what degree q leaves of the function.
  /// Of what the cell's degree leaves: the mean of each vertex function, weighted by the squared gradient.
  std::array<double, max_cell_vertices> centroid{};
  Point along;  ///< Of the same: the share of the derivative along each reference axis.

  /// The squared seminorm that degree q adds to degree q - 1.
  double level(int q) const { return std::max(tails[q - 1] - tails[q], 0.0); }
  /// The factor by which the levels shrink in amplitude from one degree to the next, near the cell's own.
  double decay() const;
  /// Where the centroid lies: 1 on an entity of the cell, 0 as far from that as the centre of the cell is.
  double closeness(const ReferenceCell& cell, int entity) const;
};

/// Expands functions cell by cell in hierarchical modes that are orthonormal in the seminorm of the reference cell.
class SpectrumAnalyser {
 public:
  /// Gives the gradients of a function, as in FieldSamples, at the points of the cell's rule of that degree.
  using Function = std::function<void(const Quadrature& rule, int degree, std::vector<Point>& gradients)>;

  /// The spectrum up to two degrees above the cell's own.
  Spectrum operator()(const Space& space, Index cell, const Function& function);
  /// The squared H1 seminorm of another function on the cell that was analysed last.
  double seminorm_squared(const Function& function);

 private:
  struct Modes {
    int rule_degree = 0;
    const Quadrature* rule = nullptr;
    std::shared_ptr<const Dense>
        gradients;           ///< Row [axis * points + point], times the root of the weight; columns by degree.
    std::vector<int> first;  ///< Those of degree q are first[q], ..., first[q + 1] - 1.
  };
  static Modes make_modes(const Element& element);
  void load(const Function& function);
  /// The squared seminorm of the remainder, whose parts by point go to `densities_`.
  double measure_remainder();
  void locate_remainder(Shape shape, Spectrum& spectrum) const;

  std::map<Element, Modes> cache_;
  const Modes* modes_ = nullptr;
  MappedPoints mapped_;
  Dense metric_;  ///< Column 3 k + l, for l <= k, weighs the product of the derivatives along the axes k and l.
  std::vector<double> densities_;
  std::vector<Point> gradients_;
  Dense remainder_;  ///< A column for each component, with rows as in Modes::gradients.
  Dense coefficients_;
};

}  // namespace lobatto::detail
