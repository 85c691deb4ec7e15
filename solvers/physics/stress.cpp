#include <fmt/format.h>

#include <lobatto/core/error.hpp>
#include <lobatto/physics/hooke.hpp>

namespace lobatto {

using namespace detail;

namespace {

template <class T>
T equivalent_stress(const Vector<T, 6>& sigma) {
  using std::sqrt;
  T square = 0.0;
  for (int i = 0; i < 3; ++i) {
    const T difference = sigma[i] - sigma[(i + 1) % 3];
    square += 0.5 * difference * difference + 3.0 * sigma[3 + i] * sigma[3 + i];
  }
  return sqrt(square);
}

/// measure(sigma) at a point.
template <class Measure>
Functional stress_functional(const Elasticity& body, const Point& x, Measure measure) {
  return Functional([=](const Problem& problem, const Field& solution, std::vector<double>* slopes) {
    ElasticCells cells(body, problem, solution.mesh());
    const Density density = [&](const Sites& sites, ConstDenseView state, std::span<double> values,
                                DenseView derivatives) {
      const Hooke& law = cells.read(sites);
      const auto g = [&](const auto& u, const auto& grad_u) { return measure(law.stress(cells.at(0), u, grad_u)); };
      if (law.dimension == 2)
        differentiate<2>(g, 0, state, values, derivatives);
      else
        differentiate<3>(g, 0, state, values, derivatives);
    };
    return point_functional(x, solution.mesh().dimension(), density)(problem, solution, slopes);
  });
}

template <int N>
Vector<double, 6> sampled_stress(const Hooke& law, const At& x, const FieldSamples& samples, int q) {
  return law.stress(x, generate<N>([&](int c) { return samples.values[q * N + c]; }),
                    generate<N>([&](int c) { return samples.gradients[q * N + c]; }));
}

/// Point data from write(sigma, the entries of one point).
template <class Write>
VtkOptions::PointData stress_at_nodes(const std::shared_ptr<ElasticCells>& cells, const char* name, int components,
                                      Write write) {
  return {name, components, [=](const Sites& sites, const FieldSamples& samples, std::span<double> values) {
            const Hooke& law = cells->read(sites);
            const auto sampled = law.dimension == 2 ? sampled_stress<2> : sampled_stress<3>;
            for (int q = 0; q < sites.size(); ++q)
              write(sampled(law, cells->at(q), samples, q), values.subspan(q * components, components));
          }};
}

}  // namespace

Functional stress(const Elasticity& body, const Point& x, int i, int j) {
  if (std::min(i, j) < 0 || std::max(i, j) > 2)
    throw InputError(fmt::format("an output asks for the stress ({}, {}); the axes are 0, 1 and 2", i, j));
  return stress_functional(body, x, [k = voigt(i, j)](const auto& sigma) { return sigma[k]; });
}

Functional von_mises(const Elasticity& body, const Point& x) {
  return stress_functional(body, x, [](const auto& sigma) { return equivalent_stress(sigma); });
}

std::vector<VtkOptions::PointData> stress_data(const Elasticity& body, const Problem& problem, const Mesh& mesh) {
  const auto cells = std::make_shared<ElasticCells>(body, problem, mesh);
  const auto tensor = [](const Vector<double, 6>& sigma, std::span<double> values) {
    int k = 0;
    for (const int entry : {0, 1, 2, voigt(0, 1), voigt(1, 2), voigt(0, 2)}) values[k++] = sigma[entry];
  };
  const auto equivalent = [](const Vector<double, 6>& sigma, std::span<double> values) {
    values[0] = equivalent_stress(sigma);
  };
  return {stress_at_nodes(cells, "stress", 6, tensor), stress_at_nodes(cells, "von_mises", 1, equivalent)};
}

}  // namespace lobatto
