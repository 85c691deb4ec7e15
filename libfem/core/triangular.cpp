#include <lobatto/core/triangular.hpp>

extern "C" void dtrtri_(const char&, const char&, const int&, double*, const int&, int&);

namespace lobatto::detail {

void invert_lower(DenseView l) {
  int info = 0;
  if (l.rows > 0) dtrtri_('L', 'N', l.rows, l.data, l.stride, info);
}

}  // namespace lobatto::detail
