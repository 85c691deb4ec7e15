#include <lobatto/space/prism_sums.hpp>

#include <lobatto/core/blas.hpp>
#include <lobatto/space/tables.hpp>

namespace lobatto::detail {

bool PrismSums::place(const Basis& basis, int degree) {
  const auto* const product = basis.shape() == Shape::prism ? dynamic_cast<const ProductBasis*>(&basis) : nullptr;
  if (product == nullptr) return false;
  const Quadrature& rule = quadrature(Shape::triangle, degree);
  modes_ = product->prism_modes();
  across_ = kept_table({TableKey::Kind::basis, &basis, &rule}, [&] { return product->tabulate_across(rule.points); });
  along_ = &line_table(basis.product_degree(false) / 2, degree / 2 + 1);
  return true;
}

void PrismSums::to_points(std::span<const double> by_function, double* by_point) {
  const int across = across_->rows() / 3, along = along_->points, n = along_->modes;
  by_factors_.assign(across_->columns(), n);
  for (std::size_t i = 0; i < modes_.size(); ++i)
    by_factors_(modes_[i].across, modes_[i].along) = modes_[i].sign * by_function[i];
  halfway_.resize(3 * across, n);
  multiply(1, *across_, Op::plain, by_factors_, Op::plain, 0, halfway_);
  for (int k = 0; k < 4; ++k)
    multiply(1, halfway_.block(k % 3 * across, 0, across, n), Op::plain, along_->by_point[k / 3].block(0, 0, n, along),
             Op::plain, 0, {by_point + k * across * along, across, along, across});
}

void PrismSums::to_functions(const double* by_point, bool with_slopes, std::span<double> by_function) {
  const int across = across_->rows() / 3, along = along_->points, n = along_->modes;
  halfway_.resize((with_slopes ? 3 : 1) * across, n);
  for (int k = 0; k < (with_slopes ? 4 : 1); ++k)
    multiply(1, {by_point + k * across * along, across, along, across}, Op::plain,
             along_->by_mode[k / 3].block(0, 0, along, n), Op::plain, k == 3 ? 1 : 0,
             halfway_.block(k % 3 * across, 0, across, n));
  by_factors_.resize(across_->columns(), n);
  multiply(1, across_->block(0, 0, halfway_.rows(), across_->columns()), Op::transposed, halfway_, Op::plain, 0,
           by_factors_);
  for (std::size_t i = 0; i < modes_.size(); ++i)
    by_function[i] = modes_[i].sign * by_factors_(modes_[i].across, modes_[i].along);
}

}  // namespace lobatto::detail
