#include <lobatto/space/foreign_samples.hpp>

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>
#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/gather.hpp>

namespace lobatto::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// How far a point may lie outside the field's mesh, relative to the size of its own cell.
constexpr double greatest_miss = 0.1;

/// Points of one cell of the new mesh.
struct Batch {
  Point centre;
  double size = 0;
  std::vector<Point> points;
};

/// For each point, its distance from the cells that were searched, and then the components there.
using Answers = std::vector<double>;

/// Finds points by walking from the last one, which is far quicker than locate() in curved cells.
class Walker {
 public:
  explicit Walker(const Field& field) : field_(field), mesh_(field.mesh()) {}

  Answers answer(const Batch& batch) {
    const int m = field_.components();
    Answers answers(batch.points.size() * (m + 1), infinity);
    // On a crack both faces hold a point. The right one is reached from the cell's centre.
    const bool holds_centre = jump_to(batch.centre);
    const Location centre = here_;
    bool started = holds_centre;
    for (std::size_t q = 0; !started && q < batch.points.size(); ++q) started = jump_to(batch.points[q]);
    for (std::size_t q = 0; started && q < batch.points.size(); ++q) {
      const Point& x = batch.points[q];
      if (holds_centre && here_.cell != centre.cell) here_ = centre;
      Point miss = walk_to(x, 1e-9 * batch.size);
      if (norm(miss) > 1e-3 * batch.size && jump_to(x)) miss = {};
      field_.sample(here_.cell, {&here_.reference, 1}, samples_);
      answers[q * (m + 1)] = norm(miss) + (holds_centre ? 0 : 1e-8 * batch.size);
      for (int c = 0; c < m; ++c) {
        const double rest = dot(samples_.gradients[c], miss);
        answers[q * (m + 1) + 1 + c] = samples_.values[c] + (std::isfinite(rest) ? rest : 0);
      }
    }
    return answers;
  }

 private:
  bool jump_to(const Point& x) {
    const std::vector<Location> found = locate(mesh_, x);
    if (!found.empty()) here_ = found[0];
    return !found.empty();
  }

  /// Newton's method, held inside the cell. It gives what is left of the way, and where the last step aimed.
  std::pair<Point, Point> approach(Location& location, const Point& x, double tolerance) {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(location.cell));
    const Point centre = reference.centre();
    Point aim = location.reference;
    for (int step = 0;; ++step) {
      mesh_.map(location.cell, {&location.reference, 1}, mapped_);
      const Point miss = x - mapped_.positions[0];
      if (norm(miss) <= tolerance || step == 12) return {miss, aim};
      aim = location.reference + inverse(mapped_.jacobians[0]) * miss;
      if (!std::isfinite(norm(aim))) aim = 0.5 * (centre + location.reference);
      double reach = 1;
      for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
        const Point& normal = reference.normal(facet);
        const double room = dot(normal, reference.embed(facet, {}) - centre), way = dot(normal, aim - centre);
        if (reach * way > room) reach = room / way;
      }
      const Point next = centre + reach * (aim - centre);
      if (reach < 1 && norm(next - location.reference) < 1e-2 * norm(aim - next)) return {miss, aim};
      location.reference = next;
    }
  }

  /// The cell beyond the inner facet that a point of the reference space violates most.
  std::optional<Index> neighbour_towards(Index cell, const Point& aim) const {
    const ReferenceCell& reference = reference_cell(mesh_.cell_shape(cell));
    std::optional<Index> neighbour;
    double greatest = 0;
    for (int facet = reference.first_facet(); facet < reference.interior(); ++facet) {
      const auto cells = mesh_.entity_cells(mesh_.cell_entities(cell)[facet]);
      const double beyond = dot(reference.normal(facet), aim - reference.embed(facet, {}));
      if (cells.size() != 2 || beyond <= greatest) continue;
      greatest = beyond;
      neighbour = cells[0] + cells[1] - cell;
    }
    return neighbour;
  }

  /// Goes as near to x as it can, and gives what is left of the way.
  Point walk_to(const Point& x, double tolerance) {
    Point least{infinity};
    visited_.clear();
    for (Location location = here_; visited_.size() < 64;) {
      const auto [miss, aim] = approach(location, x, tolerance);
      if (norm(miss) < norm(least)) std::tie(least, here_) = std::pair(miss, location);
      visited_.push_back(location.cell);
      const std::optional<Index> next = norm(miss) > tolerance ? neighbour_towards(location.cell, aim) : std::nullopt;
      if (!next || std::ranges::count(visited_, *next) > 0) break;
      location = {*next, reference_cell(mesh_.cell_shape(*next)).centre()};
    }
    return least;
  }

  const Field& field_;
  const Mesh& mesh_;
  Location here_;
  std::vector<Index> visited_;
  MappedPoints mapped_;
  FieldSamples samples_;
};

Bounds bounds_of(const Mesh& mesh, Index cell) {
  Bounds bounds;
  for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell))) bounds.include(mesh.position(vertex));
  return bounds;
}

/// Asks the ranks whose cells are near for the field's values at the points of each batch. Collective.
std::vector<Answers> ask(const Field& field, const std::vector<Batch>& batches) {
  const MPI_Comm comm = field.mesh().comm();
  Bounds mine;
  for (Index cell = 0; cell < field.mesh().owned_cell_count(); ++cell) {
    const Bounds bounds = bounds_of(field.mesh(), cell);
    mine.include(bounds, 0.5 * bounds.diagonal());
  }
  const std::vector<Bounds> regions = gather_all(comm, std::vector{mine});

  Messages questions, replies;
  for (std::size_t b = 0; b < batches.size(); ++b)
    for (int r = 0; r < std::ssize(regions); ++r) {
      if (std::ranges::none_of(batches[b].points, [&](const Point& x) { return regions[r].contains(x); })) continue;
      questions[r].write(b);
      questions[r].write(batches[b].centre);
      questions[r].write(batches[b].size);
      questions[r].write_list(batches[b].points);
    }
  questions = exchange(comm, std::move(questions));
  collectively(comm, [&] {
    Walker walker(field);
    for (auto& [asker, message] : questions)
      while (!message.done()) {
        replies[asker].write(message.read<std::size_t>());
        Batch batch{message.read<Point>(), message.read<double>()};
        message.read_list(batch.points);
        replies[asker].write_list(walker.answer(batch));
      }
  });

  const int width = field.components() + 1;
  std::vector<Answers> answers;
  answers.reserve(batches.size());
  for (const Batch& batch : batches) answers.emplace_back(batch.points.size() * width, infinity);
  Answers offered;
  for (auto& [holder, message] : exchange(comm, std::move(replies)))
    while (!message.done()) {
      Answers& best = answers[message.read<std::size_t>()];
      message.read_list(offered);
      for (std::size_t q = 0; q < best.size(); q += width)
        if (offered[q] < best[q]) std::copy_n(&offered[q], width, &best[q]);
    }
  return answers;
}

}  // namespace

void with_values_of(const Field& field, const Mesh& mesh, const std::function<void(const Sampler&)>& work) {
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(field.mesh().comm(), mesh.comm(), &relation);
  if (relation == MPI_UNEQUAL) throw InputError("a field can go only to a mesh on the same ranks as its own");
  if (field.mesh().dimension() != mesh.dimension())
    throw InputError(
        fmt::format("a field in {}D cannot go to a mesh in {}D", field.mesh().dimension(), mesh.dimension()));
  const int m = field.components();
  std::vector<Batch> batches(mesh.owned_cell_count());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    MappedPoints mapped;
    mesh.map(cell, std::array{reference_cell(mesh.cell_shape(cell)).centre()}, mapped);
    batches[cell] = {mapped.positions[0], bounds_of(mesh, cell).diagonal()};
  }
  work([&](const Sites& sites, std::span<double> values) {
    std::ranges::copy(sites.positions, std::back_inserter(batches[sites.cell].points));
    std::ranges::fill(values, 0);
  });
  const std::vector<Answers> answers = ask(field, batches);
  std::vector<std::size_t> used(batches.size());
  work([&](const Sites& sites, std::span<double> values) {
    for (int q = 0; q < sites.size(); ++q) {
      const double* answer = &answers[sites.cell][(m + 1) * used[sites.cell]++];
      if (answer[0] > greatest_miss * batches[sites.cell].size)
        throw InputError(
            fmt::format("the field's mesh does not reach the point {}; is it the same body, in the same units?",
                        to_string(sites.positions[q], mesh.dimension())));
      std::copy_n(answer + 1, m, &values[q * m]);
    }
  });
}

}  // namespace lobatto::detail
