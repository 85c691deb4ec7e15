#include <lobatto/space/field.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/geometry/bounds.hpp>
#include <lobatto/mesh/topology/entities.hpp>
#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/gather.hpp>
#include <lobatto/parallel/pointwise.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// A box round the owned cells, with room for curved ones.
Bounds region_of(const Mesh& mesh) {
  Bounds region;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    Bounds own;
    for (const Index vertex : mesh.entity_vertices(mesh.entity_of(cell))) own.include(mesh.position(vertex));
    region.include(own, (mesh.is_affine(cell) ? 1e-6 : 1) * own.diagonal());
  }
  return region;
}

/// For each point, the field in every owned cell that holds it.
void answer(const Field& field, Message& questions, Message& reply) {
  FieldSamples samples;
  while (!questions.done()) {
    const auto point = questions.read<std::size_t>();
    for (const Location& location : locate(field.mesh(), questions.read<Point>())) {
      field.sample(location.cell, {&location.reference, 1}, samples);
      reply.write(point);
      reply.write_array(samples.values.data(), samples.values.size());
      reply.write_array(samples.gradients.data(), samples.gradients.size());
    }
  }
}

}  // namespace

FieldSamples Field::sample_points(const std::vector<Point>& points) const {
  const MPI_Comm comm = mesh().comm();
  Pointwise::forbid(comm, "Field::sample_points()");
  const std::vector<Bounds> regions = gather_all(comm, std::vector{region_of(mesh())});
  Messages questions, replies;
  collectively(comm, [&] {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Point x = generate<3>([&](int axis) { return axis < mesh().dimension() ? points[i][axis] : 0; });
      if (!std::isfinite(norm(x))) throw InputError("a field is sampled at " + to_string(x) + ", which is no point");
      for (int to = 0; to < std::ssize(regions); ++to) {
        if (!regions[to].contains(x)) continue;
        questions[to].write(i);
        questions[to].write(x);
      }
    }
  });
  questions = exchange(comm, std::move(questions));
  collectively(comm, [&] {
    for (auto& [asker, message] : questions) answer(*this, message, replies[asker]);
  });

  const std::size_t m = components();
  FieldSamples result{std::vector<double>(points.size() * m), std::vector<Point>(points.size() * m)};
  std::vector<int> cells(points.size());
  for (auto& [holder, message] : exchange(comm, std::move(replies))) {
    while (!message.done()) {
      const auto i = message.read<std::size_t>();
      const double share = 1.0 / ++cells[i];  // Of a running mean.
      for (double& value : std::span(result.values).subspan(i * m, m))
        value += share * (message.read<double>() - value);
      for (Point& gradient : std::span(result.gradients).subspan(i * m, m))
        gradient += share * (message.read<Point>() - gradient);
    }
  }

  // A point in no cell may lie just beyond a curved boundary. All ranks look for it together.
  struct Stray {
    Point x;
    std::size_t index;
    int asker;
  };
  std::vector<Stray> strays;
  for (std::size_t i = 0; i < points.size(); ++i)
    if (cells[i] == 0) strays.push_back({points[i], i, rank(comm)});
  for (const Stray& stray : gather_all(comm, strays)) {
    const FieldSamples nearest = sample(stray.x);
    if (stray.asker != rank(comm)) continue;
    std::ranges::copy(nearest.values, &result.values[stray.index * m]);
    std::ranges::copy(nearest.gradients, &result.gradients[stray.index * m]);
  }
  return result;
}

}  // namespace lobatto
