#include <lobatto/assembly/field_norm.hpp>

#include <algorithm>

#include <lobatto/assembly/weak_form.hpp>

namespace lobatto::detail {

void to_field_norm(const Layout& layout, bool in_cell, Dense& tangent) {
  const int m = layout.components(), size = jet * m, dimension = layout.space().mesh().dimension();
  std::vector<int> field(m);
  for (int c = 0; c < m; ++c) field[c] = layout.field_of(c);
  std::vector<double> stiffness(m), weights(m);
  for (int q = 0; q < tangent.columns(); ++q) {
    const auto entry = [&](int i, int j) -> double& { return tangent(i * size + j, q); };
    const auto both_ways = [&](int i, int j) { return std::abs(entry(i, j) * entry(j, i)); };
    for (int c = 0; c < m; ++c) {
      stiffness[c] = 0;
      for (int k = 1; k <= dimension; ++k) stiffness[c] += std::abs(entry(jet * c + k, jet * c + k)) / dimension;
    }
    for (int c = 0; c < m; ++c) {
      double gained = 0;
      for (int d = 0; d < m; ++d) {
        for (int k = 1; k <= dimension && field[d] != field[c] && stiffness[d] > 0; ++k) {
          // The second is the same coupling, integrated by parts.
          const double square =
              both_ways(jet * c, jet * d + k) + (stiffness[c] == 0 ? both_ways(jet * c + k, jet * d) : 0);
          gained = std::max(gained, square / stiffness[d]);
        }
      }
      weights[c] = std::abs(entry(jet * c, jet * c)) + gained;
      if (in_cell && weights[c] == 0 && stiffness[c] == 0) weights[c] = 1;
    }
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < size; ++j)
        if (i % jet == 0 || j % jet == 0 || field[i / jet] != field[j / jet])
          entry(i, j) = i == j ? weights[i / jet] : 0;
  }
}

}  // namespace lobatto::detail
