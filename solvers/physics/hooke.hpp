#pragma once

#include <numbers>

#include <lobatto/physics/elasticity.hpp>

namespace lobatto::detail {

/// The place of strain or stress ij in the order xx, yy, zz, yz, xz, xy.
constexpr int voigt(int i, int j) { return i == j ? i : 6 - i - j; }

/// Throws unless a stiffness matrix is symmetric and positive definite.
void require_admissible(Matrix<double, 6, 6> stiffness, const Point& x);

/// The greatest distance from x = 0 of a vertex that counts as on the axis. Collective.
double axis_offset(const Mesh& mesh);

/// The stress of one material in one model. It reads the material from a function c(i) that gives coefficient i of
/// coefficients(), as numbers at a point or as formulas.
///
/// make_problem() puts one term for each zone first in its problem, with those coefficients.
struct Hooke {
  enum Slot { thickness, expansion, temperature, body_force, moduli = body_force + 3 };

  Hooke(Elasticity::Model model, const Elasticity::Material& material, const Mesh& mesh);
  std::vector<Coefficient> coefficients(const Elasticity::Material& material) const;

  bool is_axisymmetric() const { return model == Elasticity::Model::axisymmetric; }
  bool is_plane_stress() const { return model == Elasticity::Model::plane_stress; }

  /// What multiplies an integral over the mesh: the thickness, or the circumference.
  template <class R>
  R weight(const R& depth, const R& radius) const {
    return is_axisymmetric() ? 2 * std::numbers::pi * radius : depth;
  }

  /// u_r / r, which on the axis is du_r / dr.
  template <class T>
  T hoop_strain(const T& u, const T& slope, double radius) const {
    if (!is_axisymmetric()) return 0.0;
    return radius > axis ? u / radius : slope;
  }

  /// Lame's lambda, reduced in plane stress, and mu.
  template <class C>
  auto lame(C c) const {
    const auto young = c(moduli), poisson = c(moduli + 1);
    const auto mu = young / (2 * (1 + poisson));
    return Vector<decltype(c(0)), 2>{2 * mu * poisson / (1 - (is_plane_stress() ? 1 : 2) * poisson), mu};
  }

  /// In Voigt's order. `x` is for messages.
  template <class C, class T, int N>
  Vector<T, 6> stress(C c, const Point& x, const Matrix<T, N, 3>& grad_u, const T& hoop) const {
    Vector<T, 6> strain = engineering_strain(grad_u, hoop);
    const int normal_strains = is_plane_stress() ? 2 : 3;
    for (int i = 0; i < normal_strains; ++i) strain[i] = strain[i] - c(expansion) * c(temperature);
    if (stiffness_size > 0) return stiffness(c, x) * strain;

    const auto constants = lame(c);
    const T pressure = constants[0] * (strain[0] + strain[1] + strain[2]);
    Vector<T, 6> result;
    for (int i = 0; i < normal_strains; ++i) result[i] = pressure + 2 * constants[1] * strain[i];
    for (int i = N == 2 ? 5 : 3; i < 6; ++i) result[i] = constants[1] * strain[i];
    return result;
  }

  /// The same at a point where a term is evaluated.
  template <class T, int N>
  Vector<T, 6> stress(const At& x, const Vector<T, N>& u, const Matrix<T, N, 3>& grad_u) const {
    return stress([&](int i) { return x.coefficient(i); }, x, grad_u, hoop_strain(u[0], grad_u[0][0], x[0]));
  }

  /// The whole strain there, the thermal part included, as the entries of a tensor in Voigt's order.
  template <class T, int N>
  Vector<T, 6> strain(const At& x, const Vector<T, N>& u, const Matrix<T, N, 3>& grad_u) const {
    Vector<T, 6> result = engineering_strain(grad_u, hoop_strain(u[0], grad_u[0][0], x[0]));
    if (is_plane_stress()) {
      const auto c = [&](int i) { return x.coefficient(i); };
      const double thermal = c(expansion) * c(temperature);
      Vector<T, 6> elastic = result;
      for (int i = 0; i < 2; ++i) elastic[i] = elastic[i] - thermal;
      if (stiffness_size == 0) {
        result[2] = -c(moduli + 1) / (1 - c(moduli + 1)) * (elastic[0] + elastic[1]);
      } else {
        Matrix<double, 6, 6> matrix = whole_stiffness(c, x);
        for (int k = 2; k < 5; ++k) {
          const Vector<double, 6> pivot_row = matrix[k] / matrix[k][k];
          for (auto& row : matrix.entries) row -= row[k] * pivot_row;
          matrix[k] = pivot_row;
        }
        for (int k = 2; k < 5; ++k) result[k] = -dot(matrix[k], elastic);
      }
      result[2] = result[2] + thermal;
    }
    for (int i = 3; i < 6; ++i) result[i] = 0.5 * result[i];
    return result;
  }

  template <class T, int N>
  static Vector<T, 6> engineering_strain(const Matrix<T, N, 3>& grad_u, const T& hoop) {
    Vector<T, 6> strain;
    if constexpr (N == 2) strain[2] = hoop;
    for (int i = 0; i < N; ++i)
      for (int j = 0; j <= i; ++j) strain[voigt(i, j)] = i == j ? grad_u[i][i] : grad_u[i][j] + grad_u[j][i];
    return strain;
  }

  /// The anisotropic matrix as given.
  template <class C>
  auto whole_stiffness(C c, [[maybe_unused]] const Point& x) const {
    using R = decltype(c(0));
    Matrix<R, 6, 6> matrix;
    for (int k = 2; k < 5; ++k) matrix[k][k] = 1.0;
    const auto place = [&](int i) { return stiffness_size == 3 && i == 2 ? 5 : i; };
    for (int i = 0; i < stiffness_size; ++i)
      for (int j = 0; j < stiffness_size; ++j) matrix[place(i)][place(j)] = c(moduli + i * stiffness_size + j);
    if constexpr (std::is_same_v<R, double>) require_admissible(matrix, x);
    return matrix;
  }

  /// The same, but in plane stress the strains that leave the plane are eliminated.
  template <class C>
  auto stiffness(C c, const Point& x) const {
    auto matrix = whole_stiffness(c, x);
    for (int k = 2; is_plane_stress() && k < 5; ++k) {
      const auto pivot_row = matrix[k] / matrix[k][k];
      for (auto& row : matrix.entries) row -= row[k] * pivot_row;
    }
    return matrix;
  }

  Elasticity::Model model;
  int dimension;
  int stiffness_size;  ///< 3 or 6, or 0 if isotropic.
  double axis;         ///< A radius below this counts as zero.
};

/// The materials of a body on the cells of a mesh, with the coefficients that its problem has there.
class ElasticCells {
 public:
  /// Collective.
  ElasticCells(const Elasticity& body, const Problem& problem, const Mesh& mesh);

  /// Evaluates the coefficients of a zone, by default that of the sites' cell.
  const Hooke& read(const Sites& sites, std::optional<int> zone = {});
  /// Point q of the sites last read.
  At at(int q) const { return {sites_.positions[q], {}, &data_.entries()[q], data_.rows()}; }

  int zone(Index cell) const { return zone_of_[cell]; }
  const std::vector<Coefficient>& coefficients(int zone) const { return coefficients_[zone]; }

 private:
  std::vector<Hooke> laws_;
  std::vector<std::vector<Coefficient>> coefficients_;
  std::vector<int> zone_of_;
  Sites sites_;
  Dense data_;
};

}  // namespace lobatto::detail
