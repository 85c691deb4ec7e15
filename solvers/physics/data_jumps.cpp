#include <algorithm>

#include <lobatto/assembly/cell_terms.hpp>
#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/fan.hpp>
#include <lobatto/physics/ridges.hpp>

namespace lobatto::detail {
namespace {

class DataSurvey {
 public:
  DataSurvey(const Problem& problem, const Mesh& mesh)
      : problem_(problem),
        mesh_(mesh),
        m_(problem.components()),
        values_(Space(mesh, 1)),
        terms_(problem, mesh),
        walls_(mesh.select({}, mesh.dimension() - 1)),
        given_(mesh.entity_count(), {-1, -1, -1}) {
    for (int i = 0; i < std::ssize(problem.prescriptions()); ++i) {
      const std::vector<bool> selected = select_below(mesh, problem.prescriptions()[i].on);
      for (Index e = 0; e < mesh.entity_count(); ++e)
        if (selected[e]) given_[e][problem.prescriptions()[i].component] = i;
    }
  }

  std::vector<SingularEntity> find() {
    const std::vector<bool> on_wall = closure_of(mesh_, walls_);
    collectively(mesh_.comm(), [&] {
      for (Index e = mesh_.first_entity(mesh_.dimension() - 2); e < mesh_.first_entity(mesh_.dimension() - 1); ++e)
        if (mesh_.owns(e) && on_wall[e])
          for (const Fan& fan : fans_round(mesh_, e, walls_)) examine(e, fan);
    });
    std::vector<SingularEntity> found;
    for (const int kind : {values, loads}) {
      const double largest = max(mesh_.comm(), largest_[kind]);
      for (const auto& [ridge, size] : jumps_[kind])
        if (size > 1e-3 * largest)
          found.push_back({ridge, SingularPlace::Cause::data_jump, kind == values ? 0.0 : 1.0});
    }
    return found;
  }

 private:
  enum Kind { values, loads };

  /// In each component, at a fraction of the way from the ridge to the centre of a wall. Where the data cannot be
  /// evaluated, which it is for the solve to report, it is not a number.
  Point data(int kind, const Slice& slice, int side, double fraction) {
    const Slice::Side& wall = slice.sides[side];
    const Point xi = slice.towards(mesh_, wall.local, fraction), normal = slice.normal(side);
    mesh_.map(slice.cell, {&xi, 1}, mapped_);
    const Sites sites{&mesh_, slice.cell, {&xi, 1}, mapped_.positions, {&normal, 1}};
    Point result;
    try {
      for (int c = 0; kind == values && c < m_; ++c)
        if (const int i = given_[wall.facet][c]; i >= 0)
          problem_.prescriptions()[i].value.evaluate(sites, {&result.entries[c], 1});
      if (kind == values) return result;
      values_.enter(slice.cell);
      if (!terms_.choose(values_, wall.local)) return result;
      terms_.read(sites);
      const Dense& terms = terms_.terms(Dense(jet * m_, 1));
      for (int c = 0; c < m_; ++c) result[c] = terms(jet * c, 0);
    } catch (const InputError&) {
      result[0] = std::nan("");
    }
    return result;
  }

  /// The size of what `part` keeps of a jump, if that stays as the ridge is neared to within round-off. A steep layer
  /// or a root does not.
  template <class Part>
  double lasting_jump(int kind, const Fan& fan, Part part) {
    const auto jump = [&](double fraction) {
      return norm(part(data(kind, fan.slices.front(), 0, fraction) - data(kind, fan.slices.back(), 1, fraction)));
    };
    const double near = jump(1e-10);
    return near > 0 && std::abs(jump(1e-13) - near) < 1e-2 * near ? near : 0;
  }

  void examine(Index ridge, const Fan& fan) {
    if (fan.is_closed) return;
    const auto &first = given_[fan.slices.front().sides[0].facet], &last = given_[fan.slices.back().sides[1].facet];
    std::array<double, 2> sizes{};
    for (const int kind : {values, loads}) {
      for (const double fraction : {1e-3, 1.0})
        sizes[kind] = std::max({sizes[kind], norm(data(kind, fan.slices.front(), 0, fraction)),
                                norm(data(kind, fan.slices.back(), 1, fraction))});
      largest_[kind] = std::max(largest_[kind], sizes[kind]);
    }

    const auto held_part = [&](Point jump) {
      for (int c = 0; c < 3; ++c) jump[c] *= first[c] >= 0 && last[c] >= 0 ? 1 : 0;
      return jump;
    };
    if (const double jump = sizes[values] > 0 ? lasting_jump(values, fan, held_part) : 0; jump > 0)
      jumps_[values].emplace_back(ridge, jump);

    // A jump of pressure leaves the stress bounded.
    const Point normal = fan.slices.front().normal(0);
    if (sizes[loads] == 0 || dot(normal, fan.slices.back().normal(1)) < std::cos(0.02)) return;
    const auto free_part = [&](Point jump) {
      for (int c = 0; c < 3; ++c) jump[c] *= first[c] < 0 && last[c] < 0 ? 1 : 0;
      return m_ == mesh_.dimension() ? jump - dot(jump, normal) * normal : jump;
    };
    if (const double jump = lasting_jump(loads, fan, free_part); jump > 0.1 * sizes[loads])
      jumps_[loads].emplace_back(ridge, jump);
  }

  const Problem& problem_;
  const Mesh& mesh_;
  int m_;
  CellValues values_;
  CellTerms terms_;
  MappedPoints mapped_;
  std::vector<bool> walls_;
  std::vector<std::array<int, 3>> given_;  ///< By entity and component, the prescription that holds there, or -1.
  std::array<double, 2> largest_{};        ///< By kind, as is the next.
  std::array<std::vector<std::pair<Index, double>>, 2> jumps_;
};

}  // namespace

std::vector<SingularEntity> data_jumps(const Problem& problem, const Mesh& mesh) {
  return DataSurvey(problem, mesh).find();
}

}  // namespace lobatto::detail
