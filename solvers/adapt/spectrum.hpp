#pragma once

#include <functional>
#include <map>

#include <lobatto/space/field.hpp>

namespace lobatto::detail {

/// Where in a cell a function varies: the mean of each vertex function, weighted by the squared gradient.
struct Centroid {
  std::array<double, max_cell_vertices> weights{};

  /// 1 on an entity of the cell, and 0 as far from that as the centre of the cell is.
  double closeness(const ReferenceCell& cell, int entity) const;
};

/// How well each degree approximates a function on one cell, and where the cell's own degree falls short.
struct Spectrum {
  int degree = 0;             ///< The cell's own.
  std::vector<double> tails;  ///< tails[q] is the squared H1 seminorm of what degree q leaves of the function.
  /// Of what the cell's degree leaves, which shows a weak singularity beside a smooth part; and of what degree 1
  /// leaves, which shows a layer that is still so far from resolved that the error swings all over the cell.
  std::array<Centroid, 2> centroids;
  /// Of what the cell's degree leaves: the share of each reference axis in the variation of its gradient. Zero
  /// if the cell cannot be cut across one axis alone.
  Point along;

  /// The squared seminorm that degree q adds to degree q - 1.
  double level(int q) const { return std::max(tails[q - 1] - tails[q], 0.0); }
  /// The factor by which the levels shrink in amplitude from one degree to the next, near the cell's own.
  double decay() const;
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
    /// If the rule is a product along the last axis: row j has the orthonormal polynomial of degree j at the points of
    /// that factor, times the roots of their weights.
    Dense legendre{};
  };
  static Modes make_modes(const Element& element);
  void load(const Function& function);
  /// The squared seminorm of the remainder, whose parts by point go to `densities_`.
  double measure_remainder();
  Centroid locate_remainder(Shape shape, double total) const;
  /// The squared seminorm of the remainder's gradient, split by its degree along one axis.
  std::vector<double> levels_along(int axis, const Dense& gradients) const;
  Point orient_remainder(Shape shape, int degree) const;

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
