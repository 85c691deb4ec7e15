// Each cell is sampled on a lattice. Where the values come near enough to the best so far, a pattern search then climbs
// from the best sample. Its moves go towards and away from the vertices, so it can follow a face or an edge.

#include <lobatto/physics/extreme.hpp>

#include <lobatto/assembly/supports.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/geometry/lattice.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/physics/output_sum.hpp>

namespace lobatto::detail {
namespace {

constexpr double lowest = -std::numeric_limits<double>::infinity();

/// A point with the quantity times its sign.
struct Sample {
  double height = lowest;
  Location location;
  Point position;
};

/// A cell, or one of its faces, edges or vertices.
struct Patch {
  int entity = 0;
  Sample best;
  double ceiling = lowest;  ///< What a climb may be hoped to reach.
  Point anchor;             ///< The point that lies farthest from what is avoided.
};

struct Weighted {
  Location location;
  double weight = 1;
};

class Search {
 public:
  Search(const Extreme& extreme, const Problem& problem, const Field& u)
      : extreme_(extreme),
        u_(u),
        mesh_(u.mesh()),
        density_(extreme.quantity.density(problem, mesh_)),
        selected_(extreme.below ? select_below(mesh_, *extreme.below) : std::vector<bool>(mesh_.entity_count())) {
    if (!extreme.cells) return;
    const std::vector<bool> cells = mesh_.select(*extreme.cells, mesh_.dimension());
    for (Index cell = 0; cell < mesh_.cell_count(); ++cell)
      selected_[mesh_.entity_of(cell)] = cells[mesh_.entity_of(cell)];
  }

  Sample highest() {
    Sample best;
    for_each_patch(extreme_.avoided, [&](int entity) {
      const Patch patch = survey(entity);
      if (patch.best.height > best.height) best = patch.best;
      if (patch.ceiling > best.height) patches_.push_back(patch);
    });
    std::ranges::sort(patches_, std::greater(), &Patch::ceiling);
    for (Patch& patch : patches_) {
      if (patch.ceiling <= best.height + 1e-12 * std::abs(best.height)) break;
      enter(patch.best.location.cell, extreme_.avoided);
      patch.best = climb(patch);
      if (patch.best.height > best.height) best = patch.best;
    }
    return best;
  }

  /// After highest(): the best points of the patches that come near a height, each weighed by how near, from 0 to 1.
  std::vector<Weighted> rivals(double height) const {
    std::vector<Weighted> found;
    for (const Patch& patch : patches_) {
      const double gap = height - patch.best.height, reach = 0.4 * (patch.ceiling - patch.best.height);
      if (gap < reach) found.push_back({patch.best.location, 1 - gap / reach});
    }
    return found;
  }

  Sample highest_within(const Vicinity& vicinity) {
    Sample best;
    for_each_patch(vicinity, [&](int entity) {
      if (near_.segments.empty()) return;
      place_lattice(entity);
      measure_clearances();
      keep([&](std::size_t q) { return clearances_[q] <= 0; });
      improve(best);
    });
    return best;
  }

 private:
  const ReferenceCell& reference() const { return reference_cell(mesh_.cell_shape(cell_)); }
  int order() const { return std::clamp(u_.space().cell_degree(cell_) + 1, 3, mesh_.dimension() == 3 ? 8 : 16); }

  void enter(Index cell, const Vicinity& vicinity) {
    cell_ = cell;
    if (vicinity.segments.empty()) return;
    const Point centre = vertex_mean(mesh_, mesh_.entity_of(cell));
    double reach = 0;
    for (const Index vertex : mesh_.entity_vertices(mesh_.entity_of(cell)))
      reach = std::max(reach, norm(mesh_.position(vertex) - centre));
    near_ = vicinity.within(centre, (mesh_.is_affine(cell) ? 1.01 : 1.5) * reach);
  }

  /// Where a vicinity cuts a cell, the boundary facets are patches too, since a climb along the cut would leave them.
  template <class Visit>
  void for_each_patch(const Vicinity& vicinity, Visit visit) {
    for (const Index cell : cells_by_degree(u_.space())) {
      const auto entities = mesh_.cell_entities(cell);
      if (std::ranges::none_of(entities, [&](Index entity) { return selected_[entity]; })) continue;
      enter(cell, vicinity);
      for (int e = 0; e < std::ssize(entities); ++e)
        if (selected_[entities[e]] ||
            (selected_[entities.back()] && !near_.segments.empty() && mesh_.is_boundary_facet(entities[e])))
          visit(e);
    }
  }

  /// The gradient has no value at the apex of a pyramid or at the vertex of a singular element.
  Point regular(const Point& xi) const {
    if (reference().shape != Shape::pyramid && u_.space().options().singular == Singular::none) return xi;
    return xi + 1e-10 * (reference().centre() - xi);
  }

  void place_lattice(int entity) {
    points_.clear();
    for (const Point& node : lattice(reference().entities[entity].shape, order()))
      points_.push_back(regular(reference().embed(entity, node)));
  }

  void measure_clearances() {
    mesh_.map(cell_, points_, mapped_);
    clearances_.clear();
    for (const Point& x : mapped_.positions) clearances_.push_back(near_.clearance(x));
  }

  template <class Wanted>
  void keep(Wanted wanted) {
    std::size_t count = 0;
    for (std::size_t q = 0; q < points_.size(); ++q)
      if (wanted(q)) points_[count++] = points_[q];
    points_.resize(count);
  }

  /// Draws the points that are avoided towards the anchor until they no longer are, by the method of false position.
  void retract(const Point& anchor) {
    const double slack = 1e-5 * near_.radius;
    points_.push_back(anchor);
    measure_clearances();
    std::vector<Point> free(points_.size(), anchor), held = points_;
    std::vector<double> above(points_.size(), clearances_.back()), below = clearances_;
    for (int step = 0; step < 12; ++step) {
      bool moved = false;
      for (std::size_t q = 0; q < points_.size(); ++q) {
        if (below[q] >= -slack || std::abs(clearances_[q]) <= slack) continue;
        (clearances_[q] > 0 ? free : held)[q] = points_[q];
        (clearances_[q] > 0 ? above : below)[q] = clearances_[q];
        points_[q] = free[q] + above[q] / (above[q] - below[q]) * (held[q] - free[q]);
        moved = true;
      }
      if (!moved) break;
      measure_clearances();
    }
    keep([&](std::size_t q) { return clearances_[q] >= -slack; });
  }

  /// Whether one of the points beats a sample by more than round-off. It leaves their values in `values_`.
  bool improve(Sample& best) {
    const int count = static_cast<int>(points_.size()), m = u_.components();
    values_.resize(count);
    if (count == 0) return false;
    u_.sample(cell_, points_, samples_);
    mesh_.map(cell_, points_, mapped_);
    state_.resize(jet * m, count);
    for (int q = 0; q < count; ++q)
      for (int c = 0; c < m; ++c) {
        state_(jet * c, q) = samples_.values[q * m + c];
        std::ranges::copy(samples_.gradients[q * m + c].entries, &state_(jet * c + 1, q));
      }
    density_({&mesh_, cell_, points_, mapped_.positions}, state_, values_, {});

    const double before = best.height;
    for (int q = 0; q < count; ++q)
      if (const double height = extreme_.sign * values_[q]; std::isfinite(height) && height > best.height)
        best = {height, {cell_, points_[q]}, mapped_.positions[q]};
    return best.height > before + 1e-14 * std::abs(best.height);
  }

  Patch survey(int entity) {
    Patch patch{entity};
    place_lattice(entity);
    if (!near_.segments.empty()) {
      measure_clearances();
      const auto farthest = std::ranges::max_element(clearances_);
      if (*farthest <= 0) return patch;
      patch.anchor = points_[farthest - clearances_.begin()];
      retract(patch.anchor);
    }
    if (!improve(patch.best)) return patch;
    double least = patch.best.height;
    for (const double value : values_)
      if (std::isfinite(value)) least = std::min(least, extreme_.sign * value);
    patch.ceiling = patch.best.height + 0.25 * (patch.best.height - least);
    return patch;
  }

  Sample climb(const Patch& patch) {
    Sample best = patch.best;
    double step = 1.0 / order();
    for (int move = 0; move < 100 && step > 1e-6; ++move) {
      const Point here = best.location.reference;
      points_.clear();
      for (const int vertex : reference().entities[patch.entity].vertices) {
        const Point towards = step * (regular(reference().vertices[vertex]) - here);
        points_.push_back(here + towards);
        if (reference().excess(here - towards) <= 1e-14) points_.push_back(here - towards);
      }
      if (!near_.segments.empty()) retract(patch.anchor);
      if (!improve(best)) step /= 3;
    }
    return best;
  }

  const Extreme& extreme_;
  const Field& u_;
  const Mesh& mesh_;
  Density density_;
  std::vector<bool> selected_;
  std::vector<Patch> patches_;  ///< That may hold the peak.

  Index cell_ = 0;
  Vicinity near_;  ///< What that cell sees of the vicinity.
  std::vector<Point> points_;
  std::vector<double> clearances_, values_;
  MappedPoints mapped_;
  FieldSamples samples_;
  Dense state_;
};

/// The best of what `search` finds on each rank.
std::optional<Extreme::Peak> agreed_peak(MPI_Comm comm, int sign, const std::function<Sample()>& search) {
  Sample best;
  collectively(comm, [&] { best = search(); });
  const double height = max(comm, best.height);
  if (height == lowest) return std::nullopt;
  const int holder = rank_of_max(comm, best.height);
  Point at = holder == rank(comm) ? best.position : Point{};
  all_reduce(comm, std::span<double>(at.entries), MPI_SUM);
  return Extreme::Peak{sign * height, at, holder, best.location};
}

/// The weighted mean of a quantity at points of owned cells, for the fields on their mesh.
Functional mean_at(const Quantity& quantity, const std::vector<Weighted>& points) {
  return Functional([=](const Problem& problem, const Field& u, std::vector<double>* slopes) {
    const Density density = quantity.density(problem, u.mesh());
    double total = 0;
    for (const Weighted& point : points) total += point.weight;
    total = sum(u.mesh().comm(), total);
    OutputSum output(u, slopes);
    collectively(u.mesh().comm(), [&] {
      for (const auto& [location, weight] : points) {
        const Quadrature point{{location.reference}, {1}};
        output.enter(location.cell);
        output.values().place(point);
        output.add(density, weight / (total * output.values().weights()[0]));
      }
    });
    return output.total();
  });
}

Functional at_peak(const Extreme& extreme, const Problem& problem, const Field& u, bool with_rivals) {
  Search search(extreme, problem, u);
  const auto peak = agreed_peak(u.mesh().comm(), extreme.sign, [&] { return search.highest(); });
  if (!peak) throw InputError("no point is left for the extreme, so far from the singularities; lower the radius");
  std::vector<Weighted> points = with_rivals ? search.rivals(extreme.sign * peak->value) : std::vector<Weighted>{};
  if (rank(u.mesh().comm()) == peak->rank) points.push_back({peak->location});
  return mean_at(extreme.quantity, points);
}

}  // namespace

std::optional<Extreme::Peak> Extreme::find(const Problem& problem, const Field& u) const {
  Search search(*this, problem, u);
  return agreed_peak(u.mesh().comm(), sign, [&] { return search.highest(); });
}

std::optional<Extreme::Peak> Extreme::find_within(const Vicinity& vicinity, const Problem& problem,
                                                  const Field& u) const {
  Search search(*this, problem, u);
  return agreed_peak(u.mesh().comm(), sign, [&] { return search.highest_within(vicinity); });
}

double Extreme::change(const Problem& problem, const Field& u, const Field& other) const {
  double greatest = 0;
  for (const Field* field : {&u, &other}) {
    const Functional there = at_peak(*this, problem, *field, false);
    greatest = std::max(greatest, std::abs(there(problem, u) - there(problem, other)));
  }
  return greatest;
}

Functional Extreme::functional() const {
  return {[extreme = *this](const Problem& problem, const Field& u, std::vector<double>* slopes) {
            return at_peak(extreme, problem, u, false)(problem, u, slopes);
          },
          [extreme = *this](const Problem& problem, const Field& u) { return at_peak(extreme, problem, u, true); }};
}

}  // namespace lobatto::detail
