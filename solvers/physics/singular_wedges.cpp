#include <algorithm>
#include <map>
#include <numbers>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/fan.hpp>
#include <lobatto/physics/ridges.hpp>
#include <lobatto/physics/wedge.hpp>

namespace lobatto::detail {
namespace {

using Cause = SingularPlace::Cause;
/// Entry [i][k][j][l] is the derivative of flux[i][j] by grad_u[k][l].
using Stiffness = Matrix<Matrix3, 3, 3>;

constexpr double one_degree = std::numbers::pi / 180;
constexpr double weakest_exponent = 0.99;
constexpr double sharpest_kink = 40;  // Degrees.
constexpr int symmetry_bit = 1 << 3;

double size_of(const Matrix3& a) { return std::sqrt(dot(a[0], a[0]) + dot(a[1], a[1]) + dot(a[2], a[2])); }

double size_of(const Stiffness& c) {
  double size = 0;
  for (int ik = 0; ik < 9; ++ik) size = std::max(size, size_of(c[ik / 3][ik % 3]));
  return size;
}

bool are_alike(const Stiffness& a, const Stiffness& b) { return size_of(a - b) <= 1e-3 * size_of(a); }

bool materials_may_jump(const Problem& problem) {
  const auto is_smooth = [](const Coefficient& c) { return c.formula() && c.formula()->polynomial_degree(); };
  int count = 0;
  for (const Problem::Term& term : problem.terms())
    if (!term.on_facets)
      count += term.options.constant_tangent || std::ranges::all_of(term.options.coefficients, is_smooth) ? 1 : 2;
  return count > 1;
}

/// Rows along the first side of a fan, into the fan, and along the ridge.
Matrix3 frame_of(const Fan& fan) {
  const Point x = fan.slices[0].sides[0].along, y = -fan.slices[0].normal(0);
  return {x, y, cross(x, y)};
}

class WedgeSurvey {
 public:
  WedgeSurvey(const Problem& problem, const Mesh& mesh)
      : mesh_(mesh),
        m_(problem.components()),
        may_jump_(materials_may_jump(problem)),
        is_uniform_in_cells_(std::ranges::all_of(
            problem.terms(), [](const auto& term) { return term.on_facets || term.options.constant_tangent; })),
        values_(Space(mesh, 1)),
        terms_(problem, mesh),
        held_(mesh.entity_count()),
        walls_(mesh.entity_count()) {
    const auto hold = [&](const Selection& on, int bit) {
      const std::vector<bool> selected = select_below(mesh, on);
      for (Index e = 0; e < mesh.entity_count(); ++e) held_[e] |= selected[e] ? bit : 0;
    };
    for (const Problem::Prescription& given : problem.prescriptions()) hold(given.on, 1 << given.component);
    for (const Selection& plane : problem.symmetries()) hold(plane, symmetry_bit);
    for (Index e = mesh.first_entity(mesh.dimension() - 1); e < mesh.first_entity(mesh.dimension()); ++e)
      walls_[e] = held_[e] != 0 || mesh.is_boundary_facet(e);
  }

  std::vector<SingularEntity> find() {
    const std::vector<bool> on_wall = closure_of(mesh_, walls_);
    std::vector<SingularEntity> found;
    collectively(mesh_.comm(), [&] {
      for (Index e = mesh_.first_entity(mesh_.dimension() - 2); e < mesh_.first_entity(mesh_.dimension() - 1); ++e) {
        if (!mesh_.owns(e) || !(on_wall[e] || may_jump_)) continue;
        if (joined_entities(mesh_).contains(e)) continue;  // Its fan goes on beyond a periodic side.
        SingularEntity worst{e, Cause::re_entrant, 1};
        for (const Fan& fan : fans_round(mesh_, e, walls_)) examine(fan, worst);
        if (worst.exponent < weakest_exponent) found.push_back(worst);
      }
    });
    return found;
  }

 private:
  struct Sector {
    double end;  ///< In degrees.
    Stiffness stiffness;
  };

  /// Just inside the cell. Zero where the coefficients cannot be evaluated, which it is for the solve to report.
  Stiffness stiffness(const Slice& slice, double depth = 1e-5) {
    if (const auto known = of_cell_.find(slice.cell); known != of_cell_.end()) return materials_[known->second];
    values_.enter(slice.cell);
    const Point xi = slice.towards(mesh_, values_.reference().interior(), depth);
    mesh_.map(slice.cell, {&xi, 1}, mapped_);
    Stiffness result;
    if (!terms_.choose(values_, values_.reference().interior())) return result;
    try {
      terms_.read({&mesh_, slice.cell, {&xi, 1}, mapped_.positions});
      const Dense& tangent = terms_.tangent(Dense(jet * m_, 1));
      for (int a = 0; a < 3 * m_; ++a)
        for (int b = 0; b < 3 * m_; ++b)
          result[a / 3][b / 3][a % 3][b % 3] =
              tangent((jet * (a / 3) + 1 + a % 3) * jet * m_ + jet * (b / 3) + 1 + b % 3, 0);
    } catch (const InputError&) {
      return {};
    }
    if (is_uniform_in_cells_) {
      if (materials_.empty() || materials_.back() != result) materials_.push_back(result);
      of_cell_[slice.cell] = materials_.size() - 1;
    }
    return result;
  }

  /// The runs of one material. A closed fan is turned to begin with one.
  std::vector<Sector> sectors_of(Fan& fan) {
    std::vector<Stiffness> materials;
    for (const Slice& slice : fan.slices) materials.push_back(may_jump_ ? stiffness(slice) : Stiffness{});
    const auto change = std::ranges::adjacent_find(materials, std::not_fn(are_alike)) - materials.begin() + 1;
    // A stiffness that vanishes or is infinite on the ridge, as on an axis, differs between the cells with no jump.
    const bool jumps = change < std::ssize(materials) && are_alike(materials[0], stiffness(fan.slices[0], 2e-5));
    if (jumps && fan.is_closed) {
      std::ranges::rotate(materials, materials.begin() + change);
      std::ranges::rotate(fan.slices, fan.slices.begin() + change);
    }
    std::vector<Sector> sectors;
    double angle = 0;
    for (std::size_t i = 0; i < materials.size(); ++i) {
      if (i == 0 || (jumps && !are_alike(materials[i - 1], materials[i]))) sectors.push_back({0, materials[i]});
      sectors.back().end = angle += fan.slices[i].angle() / one_degree;
    }
    round_angles(fan, sectors);
    return sectors;
  }

  /// Curved cells that stand for smooth surfaces miss a straight or right angle by a little.
  void round_angles(const Fan& fan, std::vector<Sector>& sectors) const {
    const bool straight =
        std::ranges::all_of(fan.slices, [&](const Slice& slice) { return is_straight(mesh_, slice.cell); });
    const double play = straight ? 0 : 6;
    double begin = 0;
    for (Sector& sector : sectors) {
      const double right = 90 * std::round(sector.end / 90);
      begin = sector.end = std::max(std::abs(sector.end - right) < play ? right : std::round(sector.end), begin + 0.5);
    }
  }

  /// The projection onto the directions that are held on one side of a slice.
  Matrix3 held(const Slice& slice, int side) const {
    const int bits = held_[slice.sides[side].facet];
    std::vector<Point> directions;
    for (int c = 0; c < m_; ++c)
      if ((bits >> c & 1) != 0) directions.push_back(identity[c]);
    if ((bits & symmetry_bit) != 0) directions.push_back(slice.normal(side));
    Matrix3 projection;
    for (const Point& direction : split_directions(directions, m_).spanned)
      for (int i = 0; i < 3; ++i) projection[i] += direction[i] * direction;
    return projection;
  }

  void examine(Fan fan, SingularEntity& worst) {
    std::vector<Sector> sectors = sectors_of(fan);
    const double angle = sectors.back().end;
    const std::array sides{held(fan.slices.front(), 0), held(fan.slices.back(), 1)};
    const bool alike = size_of(sides[0] - sides[1]) < 1e-3;
    const bool all_or_none = std::abs(std::remainder(trace(sides[0]), m_)) < 1e-3;
    if (fan.is_closed ? sectors.size() == 1 || (sectors.size() == 2 && sectors[0].end == 180)
                      : sectors.size() == 1 && alike && (angle == 180 || (angle < 180 && all_or_none)))
      return;
    if (!may_jump_) sectors[0].stiffness = stiffness(fan.slices[0]);
    const double exponent = exponent_of(wedge_of(fan, sectors, sides));
    if (exponent >= worst.exponent) return;
    worst.exponent = exponent;

    // A plane of symmetry stands for the mirrored body.
    const auto mirrors = [&](const Slice& slice, int side) {
      const Point n = slice.normal(side);
      return m_ > 1 && size_of(sides[1 - side]) == 0 &&
             size_of(sides[side] - Matrix3{n[0] * n, n[1] * n, n[2] * n}) < 1e-3;
    };
    const bool mirrored = angle < 180 && (mirrors(fan.slices.front(), 0) || mirrors(fan.slices.back(), 1));
    const double excess = (mirrored ? 2 : 1) * angle - 180;
    if (fan.is_closed || (sectors.size() > 1 && (alike || mirrored) && excess <= 0))
      worst.cause = Cause::material_jump;
    else if ((alike || mirrored) && excess > 0 && (angle < 360 || size_of(sides[0]) == 0))
      worst.cause = excess < sharpest_kink ? Cause::kink : Cause::re_entrant;
    else
      worst.cause = Cause::support_rim;
  }

  Wedge wedge_of(const Fan& fan, const std::vector<Sector>& sectors, const std::array<Matrix3, 2>& sides) const {
    const Matrix3 frame = frame_of(fan);
    const bool turns = m_ == mesh_.dimension();  // The components are those of a vector.
    const Matrix3 turn = turns ? frame : identity;
    Wedge wedge{m_, {}, fan.is_closed};
    for (const Sector& sector : sectors) {
      Dense c(2 * m_, 2 * m_);
      for (int ik = 0; ik < 9; ++ik) {
        const Matrix3 block =
            frame * sector.stiffness[ik / 3][ik % 3] * transpose(frame) / size_of(sectors[0].stiffness);
        for (int a = 0; a < 2 * m_; ++a)
          for (int b = 0; b < 2 * m_; ++b) c(a, b) += turn[a / 2][ik / 3] * turn[b / 2][ik % 3] * block[a % 2][b % 2];
      }
      wedge.sectors.push_back({sector.end * one_degree, c});
    }
    // The last side takes its supports along to its rounded angle.
    const Point last = fan.slices.back().sides[1].along;
    const double cosine = std::cos(wedge.sectors.back().end), sine = std::sin(wedge.sectors.back().end);
    const Matrix3 back{Point{cosine, -sine, 0}, Point{sine, cosine, 0}, identity[2]};
    const Matrix3 last_turn = turns ? back * Matrix3{last, cross(frame[2], last), frame[2]} : identity;
    wedge.held = {turn * sides[0] * transpose(turn), last_turn * sides[1] * transpose(last_turn)};
    return wedge;
  }

  /// Most ridges repeat a few wedges.
  double exponent_of(const Wedge& wedge) {
    std::vector<long> key{wedge.is_closed};
    for (const Wedge::Sector& sector : wedge.sectors) {
      const double size = sector.stiffness(0, 0);
      if (!(size > 0 && std::isfinite(size))) return 1;
      key.insert(key.end(), {std::lround(1e3 * sector.end), std::lround(1e2 * std::log(size))});
      for (const double entry : sector.stiffness.entries()) key.push_back(std::lround(3e2 * entry / size));
    }
    for (int k = 0; k < 18; ++k) key.push_back(std::lround(50 * wedge.held[k / 9][k / 3 % 3][k % 3]));
    const auto [entry, is_new] = exponents_.try_emplace(key);
    if (is_new) entry->second = least_exponent(wedge);
    return entry->second;
  }

  const Mesh& mesh_;
  int m_;
  bool may_jump_, is_uniform_in_cells_;
  CellValues values_;
  CellTerms terms_;
  MappedPoints mapped_;
  std::vector<int> held_;  ///< By entity: a bit for each prescribed component, and one for symmetry.
  std::vector<bool> walls_;
  std::map<Index, std::size_t> of_cell_;  ///< A position in `materials_`.
  std::vector<Stiffness> materials_;
  std::map<std::vector<long>, double> exponents_;
};

}  // namespace

std::vector<SingularEntity> singular_wedges(const Problem& problem, const Mesh& mesh) {
  return WedgeSurvey(problem, mesh).find();
}

}  // namespace lobatto::detail
