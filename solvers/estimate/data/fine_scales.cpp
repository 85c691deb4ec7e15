#include <lobatto/estimate/data/fine_scales.hpp>

#include <algorithm>

#include <lobatto/assembly/weak_form.hpp>

namespace lobatto::detail {
namespace {

/// 1 / k^2 over the squared spacing of the points on the halves. For a Legendre polynomial it is 0.4, and at a
/// singularity, where the energy matters most, about 0.25.
constexpr double wavelength = 0.3;

class Descent {
 public:
  Descent(const FineScales& scales, BoxValues& values, std::span<const PatchBox> boxes)
      : scales_(scales), values_(values), boxes_(boxes) {}

  std::vector<double> rounds() {
    values_.place(boxes_[0]);
    descend(boxes_[0], scales_.data(boxes_[0]));
    return std::move(rounds_);
  }

 private:
  void descend(const PatchBox& box, const Dense& data) {
    for (int k = 0; k < 2 && !box.is_leaf(); ++k) {
      const PatchBox& half = boxes_[box.halves + k];
      values_.place(half);
      const Dense own = scales_.data(half);
      Dense difference = values_.interpolate(data, box, half);
      std::ranges::transform(own.entries(), difference.entries(), difference.entries().begin(), std::minus());
      rounds_.resize(std::max<std::size_t>(rounds_.size(), half.level));
      for (int c = 0; c < own.rows(); ++c)
        rounds_[half.level - 1] += half.count * scales_.weights[c] * energy(difference, c, box.axis);
      descend(half, own);
    }
  }

  /// The squared wavenumber of a row along each axis of the box, by differences.
  Point wavenumbers(const Dense& difference, int row) const {
    const int n = values_.points();
    Point result;
    double size = 0;
    for (int q = 0; q < difference.columns(); ++q) {
      size += difference(row, q) * difference(row, q);
      for (int axis = 0, stride = 1; stride < difference.columns(); ++axis, stride *= n) {
        const int i = q / stride % n;
        if (i + 1 == n) continue;
        const double step = values_.line().points[i + 1][0] - values_.line().points[i][0];
        result[axis] += std::pow((difference(row, q + stride) - difference(row, q)) / step, 2);
      }
    }
    return size > 0 ? result / size : result;
  }

  double energy(const Dense& difference, int component, int halved) const {
    const int n = values_.points();
    Point squares = wavenumbers(difference, component);
    double total = 0;
    for (int q = 0; q < difference.columns(); ++q) {
      const double spacing = values_.line().weights[q / (halved == 0 ? 1 : halved == 1 ? n : n * n) % n];
      squares[halved] = 1 / (wavelength * spacing * spacing);
      const Medium medium = scales_.medium(component, q);
      double resistance = medium.reaction;
      for (int axis = 0; axis < 3; ++axis) resistance += squares[axis] * medium.along(values_.gradient(q, axis));
      if (scales_.kind != FineScales::Kind::source)
        resistance = std::sqrt(resistance * medium.along(values_.sites().normals[q]));
      if (!(resistance > 0)) continue;
      const double square = values_.weights()[q] * difference(component, q) * difference(component, q);
      total += scales_.kind == FineScales::Kind::value ? square * resistance : square / resistance;
    }
    return total;
  }

  const FineScales& scales_;
  BoxValues& values_;
  std::span<const PatchBox> boxes_;
  std::vector<double> rounds_;
};

}  // namespace

Medium Medium::of(std::span<const double> tangent, int components, int component, int dimension) {
  const auto diagonal = [&](int k) { return std::abs(tangent[(jet * component + k) * (jet * components + 1)]); };
  Medium medium{{}, diagonal(0)};
  const std::span stiffness(medium.stiffness.entries, dimension);
  for (int k = 0; k < dimension; ++k) stiffness[k] = diagonal(k + 1);
  if (components > 1) std::ranges::fill(stiffness, std::ranges::min(stiffness));
  return medium;
}

double Medium::along(const Point& gradient) const {
  double result = 0;
  for (int k = 0; k < 3; ++k) result += stiffness[k] * gradient[k] * gradient[k];
  return result;
}

double FineScales::energy(BoxValues& values, std::span<const PatchBox> boxes) const {
  return sum_of_rounds(Descent(*this, values, boxes).rounds());
}

}  // namespace lobatto::detail
