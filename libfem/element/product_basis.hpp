#pragma once

#include <array>
#include <vector>

#include <lobatto/core/dual.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/element/mode_sets.hpp>

namespace lobatto::detail {

/// A function of a prism: one of a triangle, times a mode of the line that is numbered as in TensorMode.
struct PrismMode {
  int across = 0;
  int along = 0;
  double sign = 1;
};

/// The hierarchical functions of one degree on a cell, entity by entity.
///
/// Each is a product of up to three factors. A factor is a mode of a simplex, evaluated at some of the cell's
/// coordinates: those that vary on the entity make the entity's function, and the rest its blending into the cell.
/// Edges and quadrilaterals run as in the reference cell; triangles follow the element's order of vertices.
class ProductBasis final : public Basis {
 public:
  /// Each entity has the modes of `all`, which has one degree in all directions. The element's own are not read.
  ProductBasis(const Element& element, const ModeSet& all);

  Shape shape() const override { return shape_; }
  int size() const override { return static_cast<int>(functions_.size()); }
  void tabulate(std::span<const Point> points, Tabulation& result) const override;
  const Quadrature& rule(int entity, int degree) const override { return entity_quadrature(shape_, entity, degree); }
  int product_degree(bool derivatives) const override;
  std::span<const TensorMode> tensor_modes() const override { return tensor_modes_; }

  /// On a prism: its functions, and their factors on the triangle as a table.
  std::span<const PrismMode> prism_modes() const { return prism_modes_; }
  Dense tabulate_across(std::span<const Point> points) const;

  /// The first function of an entity.
  int first(int entity) const { return first_[entity]; }

 private:
  /// The modes of a simplex, given by the numbers of its coordinates, are the factors from `offset` on.
  struct Simplex {
    std::vector<int> coordinates;
    int offset = 0;
  };

  int offset_of(const std::vector<int>& coordinates);
  void add_prism_mode(const std::vector<std::vector<int>>& simplices, const std::array<int, 3>& factors);
  void tabulate(std::span<const std::array<int, 3>> functions, int dimension, std::span<const Point> points,
                Dense& table) const;
  void evaluate_factors(const Vector<Pack, 3>& x, Dual<3, Pack>* factors) const;

  Shape shape_;
  Family family_;
  int degree_;
  std::vector<Simplex> simplices_;
  int factor_count_ = 1;  ///< Factor 0 is the constant 1.
  std::vector<std::array<int, 3>> functions_;
  std::vector<TensorMode> tensor_modes_;
  std::vector<PrismMode> prism_modes_;
  std::vector<std::array<int, 3>> across_;  ///< As `functions_`.
  std::vector<int> first_;
};

}  // namespace lobatto::detail
