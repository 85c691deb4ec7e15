#pragma once

#include <array>

#include <lobatto/physics/fracture.hpp>
#include <lobatto/physics/output_sum.hpp>

namespace lobatto::detail {

/// A vertex of the boundary of a 2D mesh, with a weight q that is 1 there and falls to 0 before the sides bend, their
/// conditions change, or the material does.
class Corner {
 public:
  struct Side {
    Point direction;  ///< Away from the vertex.
    Point normal;     ///< Outward.
    int held = 0;     ///< Bit c is set if component c is prescribed.
  };
  static constexpr int symmetry_bit = 1 << 8;

  /// `name` says what is asked for, in messages. `kinds` may tell apart cells of one stiffness. Collective.
  Corner(const Problem& problem, const Field& u, const TipDomain& domain, std::string name,
         const std::vector<int>& kinds = {});

  const Point& position() const { return position_; }
  /// The domain runs anticlockwise from side 0 to side 1.
  const Side& side(int i) const { return sides_[i]; }
  double angle() const { return angle_; }
  bool has_angle(double angle) const { return std::abs(angle_ - angle) < 1e-6; }
  /// The derivative of flux[i][j] by grad_u[k][l] round the corner.
  double stiffness(int i, int j, int k, int l) const { return stiffness_[8 * i + 4 * j + 2 * k + l]; }
  int kind() const { return kind_; }

  [[noreturn]] void refuse(std::string_view why) const;

  /// What an integrand knows at a point, beside u.
  template <int N>
  struct Site {
    double r, theta;
    double q;
    Point grad_q;
    const Point* normal;              ///< Null inside a cell.
    Vector<Dual<jet * N>, N> source;  ///< Of the problem's terms on this cell or facet.
    const double* data;               ///< The jets of the field `data`, if there is one.
  };

  /// The integral of g(site, u, grad_u) over the cells and the sides where q > 0, as a Functional gives it. The rules
  /// at the vertex are smooth in r^(1 / stretch). `data` is in the space of u. Collective.
  template <int N, class G>
  double integrate(G g, double stretch, const Field* data, std::vector<double>* slopes) const {
    return integrate(stretch, data, slopes,
                     [&](const Patch& patch, const Sites& sites, ConstDenseView state, std::span<double> values,
                         DenseView derivatives) {
                       for (int q = 0; q < sites.size(); ++q) {
                         Site<N> site{norm(sites.positions[q] - position_),
                                      theta(sites.positions[q], patch.theta),
                                      patch.weight.values[q],
                                      patch.weight.gradients[q],
                                      sites.normals.empty() ? nullptr : &sites.normals[q],
                                      {},
                                      data != nullptr ? patch.data.column(q).data() : nullptr};
                         for (int c = 0; patch.terms != nullptr && c < N; ++c) {
                           site.source[c].value = (*patch.terms)(jet * c, q);
                           for (int j = 0; j < jet * N; ++j)
                             site.source[c].slope[j] =
                                 (*patch.tangent)(jet * c * jet * N + j, q % patch.tangent->columns());
                         }
                         values[q] = 0;
                         if (site.r > 0)
                           differentiate<N>([&](const auto& u, const auto& grad_u) { return g(site, u, grad_u); }, q,
                                            state, values, derivatives);
                       }
                     });
  }

 private:
  struct Patch {
    double theta = 0;  ///< Of the cell's centre.
    FieldSamples weight;
    const Dense* terms = nullptr;
    const Dense* tangent = nullptr;
    Dense data;
  };
  using PatchDensity = std::function<void(const Patch&, const Sites&, ConstDenseView, std::span<double>, DenseView)>;

  void find_vertex(const Point& near);
  void find_sides(const std::vector<int>& held, const std::vector<int>& kinds);
  double reach(const std::vector<int>& held, const std::vector<int>& kinds) const;
  bool lies_on_side(CellValues& values, int facet, int held) const;
  bool crosses_first_side(Index cell) const;
  /// The polar angle of x that is nearest to `near`.
  double theta(const Point& x, double near) const;
  double integrate(double stretch, const Field* data, std::vector<double>* slopes, const PatchDensity& density) const;

  const Problem& problem_;
  const Field& u_;
  const Mesh& mesh_;
  std::string name_;
  Point position_;
  GlobalId vertex_id_ = 0;
  Index owned_vertex_ = -1;  ///< On the rank that owns it.
  std::array<Side, 2> sides_;
  double angle_ = 0;
  std::array<double, 16> stiffness_{};
  int kind_ = 0;
  Field weight_;
};

}  // namespace lobatto::detail
