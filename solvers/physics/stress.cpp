#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/physics/hooke.hpp>
#include <lobatto/physics/quantity.hpp>

namespace lobatto {

using namespace detail;

namespace {

using Of = TensorMeasure::Of;
using Kind = TensorMeasure::Kind;
using Tensor = Vector<double, 6>;

struct Principal {
  double value;
  Point direction;
};

/// From the greatest down. Jacobi's rotations stay accurate where two are nearly equal, unlike the cubic's roots.
std::array<Principal, 3> principal_axes(const Tensor& tensor) {
  Matrix3 a = generate<3>([&](int i) { return generate<3>([&](int j) { return tensor[voigt(i, j)]; }); });
  Matrix3 axes = identity;
  const double negligible = 1e-15 * norm(tensor);
  for (int turn = 0, idle = 0; idle < 3 && turn < 60; ++turn) {
    const int i = turn % 3, j = (i + 1) % 3;
    idle = std::abs(a[i][j]) > negligible ? 0 : idle + 1;
    if (idle > 0) continue;
    const double half = (a[j][j] - a[i][i]) / (2 * a[i][j]);
    const double tangent = std::copysign(1.0, half) / (std::abs(half) + std::sqrt(half * half + 1));
    Matrix3 rotation = identity;
    rotation[i][i] = rotation[j][j] = 1 / std::sqrt(tangent * tangent + 1);
    rotation[j][i] = tangent * rotation[i][i];
    rotation[i][j] = -rotation[j][i];
    a = rotation * a * transpose(rotation);
    axes = rotation * axes;
  }
  std::array<Principal, 3> result{{{a[0][0], axes[0]}, {a[1][1], axes[1]}, {a[2][2], axes[2]}}};
  if (std::isfinite(negligible)) std::ranges::sort(result, std::greater(), &Principal::value);
  return result;
}

/// The derivative of a measure by the tensor's entries. Each is homogeneous of degree one, so its value is the product
/// of that with the tensor.
Tensor weights_of(const TensorMeasure& measure, const Tensor& tensor) {
  Tensor weights;
  if (measure.kind == Kind::entry) {
    weights[measure.index] = 1;
  } else if (measure.kind == Kind::principal) {
    const Point n = principal_axes(tensor)[measure.index].direction;
    for (int i = 0; i < 3; ++i)
      for (int j = 0; j < 3; ++j) weights[voigt(i, j)] += n[i] * n[j];
  } else {
    const bool deviatoric = measure.kind == Kind::von_mises;
    const double mean = deviatoric ? (tensor[0] + tensor[1] + tensor[2]) / 3 : 0, factor = deviatoric ? 1.5 : 1;
    double square = 0;
    for (int k = 0; k < 6; ++k) {
      const double entry = tensor[k] - (k < 3 ? mean : 0);
      weights[k] = (k < 3 ? 1 : 2) * factor * entry;
      square += weights[k] * entry;
    }
    // Round-off leaves a trace in the weights, which a pressure would magnify.
    const double trace = deviatoric ? (weights[0] + weights[1] + weights[2]) / 3 : 0;
    for (int k = 0; k < 3; ++k) weights[k] -= trace;
    if (square > 0) weights = weights / std::sqrt(square);
  }
  return weights;
}

template <class T, int N>
Vector<T, 6> tensor_at(const Hooke& law, Of of, const At& x, const Vector<T, N>& u, const Matrix<T, N, 3>& grad_u) {
  return of == Of::stress ? law.stress(x, u, grad_u) : law.strain(x, u, grad_u);
}

template <int N>
void measure_at(const Hooke& law, const TensorMeasure& measure, const At& x, int q, ConstDenseView state,
                std::span<double> values, DenseView slopes) {
  const auto gradient = [&](int c) { return generate<3>([&](int k) { return state(jet * c + 1 + k, q); }); };
  const Tensor tensor =
      tensor_at(law, measure.of, x, generate<N>([&](int c) { return state(jet * c, q); }), generate<N>(gradient));
  const Tensor weights = weights_of(measure, tensor);
  values[q] = dot(weights, tensor);
  if (slopes.columns == 0) return;
  differentiate<N>(
      [&](const auto& u, const auto& grad_u) { return dot(weights, tensor_at(law, measure.of, x, u, grad_u)); }, q,
      state, values, slopes);
}

template <int N>
Tensor sampled_tensor(const Hooke& law, Of of, const At& x, const FieldSamples& samples, int q) {
  return tensor_at(law, of, x, generate<N>([&](int c) { return samples.values[q * N + c]; }),
                   generate<N>([&](int c) { return samples.gradients[q * N + c]; }));
}

/// Writes what a file shows of a tensor at one point.
using Writer = void (*)(const Tensor&, std::span<double>);

void write_entries(const Tensor& tensor, std::span<double> values) {
  int k = 0;
  for (const int entry : {0, 1, 2, voigt(0, 1), voigt(1, 2), voigt(0, 2)}) values[k++] = tensor[entry];
}

void write_principal(const Tensor& tensor, std::span<double> values) {
  std::ranges::transform(principal_axes(tensor), values.begin(), &Principal::value);
}

void write_von_mises(const Tensor& tensor, std::span<double> values) {
  values[0] = std::abs(dot(weights_of({.kind = Kind::von_mises}, tensor), tensor));
}

VtkOptions::PointData at_nodes(const std::shared_ptr<ElasticCells>& cells, const char* name, int components, Of of,
                               Writer write) {
  return {name, components, [=](const Sites& sites, const FieldSamples& samples, std::span<double> values) {
            const Hooke& law = cells->read(sites);
            const auto sampled = law.dimension == 2 ? sampled_tensor<2> : sampled_tensor<3>;
            for (int q = 0; q < sites.size(); ++q)
              write(sampled(law, of, cells->at(q), samples, q), values.subspan(q * components, components));
          }};
}

}  // namespace

Quantity detail::tensor_quantity(const Elasticity& body, const TensorMeasure& measure) {
  const auto density = [body, measure](const Problem& problem, const Mesh& mesh) -> Density {
    return [measure, cells = std::make_shared<ElasticCells>(body, problem, mesh)](
               const Sites& sites, ConstDenseView state, std::span<double> values, DenseView slopes) {
      const Hooke& law = cells->read(sites);
      const auto measured = law.dimension == 2 ? measure_at<2> : measure_at<3>;
      for (int q = 0; q < sites.size(); ++q) measured(law, measure, cells->at(q), q, state, values, slopes);
    };
  };
  return {body.model == Elasticity::Model::solid ? 3 : 2, true, density};
}

Functional stress(const Elasticity& body, const Point& x, int i, int j) {
  if (std::min(i, j) < 0 || std::max(i, j) > 2)
    throw InputError(fmt::format("an output asks for the stress ({}, {}); the axes are 0, 1 and 2", i, j));
  return value_at(tensor_quantity(body, {.index = voigt(i, j)}), x);
}

Functional von_mises(const Elasticity& body, const Point& x) {
  return value_at(tensor_quantity(body, {.kind = Kind::von_mises}), x);
}

std::vector<VtkOptions::PointData> stress_data(const Elasticity& body, const Problem& problem, const Mesh& mesh) {
  const auto cells = std::make_shared<ElasticCells>(body, problem, mesh);
  return {at_nodes(cells, "stress", 6, Of::stress, write_entries),
          at_nodes(cells, "von_mises", 1, Of::stress, write_von_mises)};
}

std::vector<VtkOptions::PointData> detail::further_tensor_data(const Elasticity& body, const Problem& problem,
                                                               const Mesh& mesh) {
  const auto cells = std::make_shared<ElasticCells>(body, problem, mesh);
  return {at_nodes(cells, "principal_stress", 3, Of::stress, write_principal),
          at_nodes(cells, "strain", 6, Of::strain, write_entries),
          at_nodes(cells, "principal_strain", 3, Of::strain, write_principal)};
}

}  // namespace lobatto
