#include <lobatto/space/layout.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/core/pack.hpp>
#include <lobatto/space/cell_polynomials.hpp>
#include <lobatto/space/field_table.hpp>

namespace lobatto::detail {

struct Layout::Share {
  int entry;
  int position;  ///< Among the cell's unknowns.
  Index unknown;
  double weight;
};

Layout::Layout(Space space, int components)
    : space_(std::move(space)),
      components_(components),
      table_(fields().empty() ? nullptr : space_.field_table()),
      first_(is_uniform() ? space_.first_modes() : table_->first),
      stride_(is_uniform() ? components : 1) {
  if (components < 1) throw InputError(fmt::format("a field has {} components; it needs at least 1", components));
  // The matrix-free operator keeps a sign in the two lowest bits of an index.
  if (const GlobalId most = GlobalId{space_.most_modes()} * components; most > std::numeric_limits<Index>::max() / 4)
    throw InputError(
        fmt::format("one rank would hold {} unknowns, too many for its 32-bit indices; use more ranks", most));
}

GlobalId Layout::global_size() const {
  return is_uniform() ? space_.global_mode_count() * components_ : table_->global_size;
}

std::span<const FieldOptions> Layout::fields() const {
  const std::span<const FieldOptions> all = space_.options().fields;
  return component_count(all) == components_ ? all : all.first(0);
}

int Layout::field_of(int component) const {
  if (!is_uniform()) return table_->field_of[component];
  int field = 0;
  for (const FieldOptions& before : fields()) {
    component -= before.components;
    if (component >= 0) ++field;
  }
  return field;
}

bool Layout::is_continuous(int component) const {
  return is_uniform() || space_.options().fields[field_of(component)].continuity == Continuity::continuous;
}

int Layout::listed_modes(Index entity, int component) const { return table_->run(entity, field_of(component)).modes; }

Index Layout::listed_unknown(Index entity, int component, int k) const {
  const int field = field_of(component), first = table_->first_component[field];
  return table_->run(entity, field).start + k * (table_->first_component[field + 1] - first) + component - first;
}

int Layout::listed_component(Index unknown) const {
  const Index holder = entity(unknown);
  for (int field = 0;; ++field) {
    const auto [start, modes] = table_->run(holder, field);
    const int first = table_->first_component[field], width = table_->first_component[field + 1] - first;
    if (unknown >= start && unknown < start + modes * width) return first + (unknown - start) % width;
  }
}

int Layout::exposed(Index entity) const {
  if (is_uniform() || entity < space_.mesh().first_entity(space_.mesh().dimension())) return 0;
  int count = 0;
  for (int f = 0; f < table_->fields; ++f)
    if (const FieldOptions& field = space_.options().fields[f]; !is_plain(field))
      count += table_->run(entity, f).modes * field.components;
  return count;
}

const std::vector<Layout::Share>& Layout::shares(Index cell) const {
  thread_local std::vector<Share> result;
  thread_local Dense expansion;
  result.clear();
  int function = 0, position = 0;
  for (const Index entity : space_.carriers(cell)) {
    for (int f = 0; f < table_->fields; ++f) {
      const FieldOptions& field = space_.options().fields[f];
      const FieldTable::Run& run = table_->run(entity, f);
      const auto share = [&](int i, int k, double weight) {
        for (int c = 0; c < field.components; ++c) {
          const Index unknown = run.start + k * field.components + c;
          result.push_back(
              {i * components_ + table_->first_component[f] + c, position + unknown - first(entity), unknown, weight});
        }
      };
      if (field.continuity == Continuity::continuous) {
        for (int k = 0; k < run.modes; ++k) share(function + k, k, 1);
      } else if (run.modes > 0) {
        expand_cell_polynomials(space_, cell, degree_in_cell(space_, field, cell), expansion);
        for (int k = 0; k < run.modes; ++k)
          for (int i = 0; i < expansion.rows(); ++i)
            if (expansion(i, k) != 0) share(i, k, expansion(i, k));
      }
    }
    function += space_.first_mode(entity + 1) - space_.first_mode(entity);
    position += count(entity);
  }
  return result;
}

Index Layout::entity(Index unknown) const {
  return static_cast<Index>(std::ranges::upper_bound(first_, unknown / stride_) - first_.begin()) - 1;
}

void Layout::cell_unknowns(Index cell, std::vector<Index>& unknowns) const {
  unknowns.clear();
  for (const Index entity : space_.carriers(cell))
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) unknowns.push_back(i);
}

void Layout::gather(Index cell, std::span<const double> all, std::vector<double>& part) const {
  const auto entities = space_.carriers(cell);
  std::size_t size = 0;
  if (!is_uniform()) {
    for (const Index entity : entities) size += space_.first_mode(entity + 1) - space_.first_mode(entity);
    part.assign(size * components_, 0);
    for (const Share& share : shares(cell)) part[share.entry] += share.weight * all[share.unknown];
    return;
  }
  for (const Index entity : entities) size += count(entity);
  part.resize(size);
  auto next = part.begin();
  for (const Index entity : entities)
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) *next++ = all[i];
}

void Layout::add(Index cell, std::span<const double> part, std::span<double> all, double factor) const {
  if (!is_uniform()) {
    for (const Share& share : shares(cell)) all[share.unknown] += factor * share.weight * part[share.entry];
    return;
  }
  auto next = part.begin();
  for (const Index entity : space_.carriers(cell))
    for (Index i = first(entity), end = first(entity + 1); i < end; ++i) all[i] += factor * *next++;
}

void Layout::restrict_to_unknowns(Index cell, Dense& matrix, std::vector<double>& load) const {
  if (is_uniform()) return;
  int size = 0;
  for (const Index entity : space_.carriers(cell)) size += count(entity);
  const std::vector<Share>& all = shares(cell);
  thread_local Dense columns;
  columns.assign(matrix.rows(), size);
  std::vector<double> restricted(size);
  for (const Share& share : all) {
    add_row(share.weight, &matrix(0, share.entry), &columns(0, share.position), matrix.rows());
    restricted[share.position] += share.weight * load[share.entry];
  }
  load = std::move(restricted);
  matrix.assign(size, size);
  for (int j = 0; j < size; ++j)
    for (const Share& share : all) matrix(share.position, j) += share.weight * columns(share.entry, j);
}

Halo Layout::halo() const { return is_uniform() ? space_.halo(components_) : table_->halo; }

}  // namespace lobatto::detail
