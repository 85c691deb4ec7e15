#include <lobatto/algebra/krylov/elimination.hpp>

#include <algorithm>
#include <limits>
#include <numeric>

#include <lobatto/algebra/krylov/bisection.hpp>
#include <lobatto/mesh/topology/periods.hpp>

namespace lobatto::detail {
namespace {

using Panel = Elimination::Panel;

constexpr std::size_t cells_in_a_leaf = 3;
/// A panel that is narrower than this, or than that share of its rows, costs more to add to the others than it saves.
constexpr int least_width = 12;
constexpr double least_share = 0.06;
/// A wider one is cut, so that little is stored above the diagonal.
constexpr int greatest_width = 256;

/// Finds the panels, with local rows in the place of turns.
class Dissector {
 public:
  Dissector(const Numbering& numbering, std::span<const Index> shared_places, std::vector<Panel>& panels)
      : numbering_(numbering),
        shared_places_(shared_places),
        panels_(panels),
        bisection_(numbering),
        seen_(numbering.space().mesh().entity_count()) {}

  /// Leaves on the stack those entities of the cells that are yet to be eliminated.
  void dissect(std::span<Index> cells, bool is_last) {
    const std::size_t start = stack_.size();
    if (cells.size() <= cells_in_a_leaf) {
      for (const Index cell : cells)
        for (const Index entity : bisection_.entities(cell)) stack_.emplace_back(entity, 1);
    } else {
      const std::size_t half = bisection_.halve(cells);
      dissect(cells.first(half), false);
      dissect(cells.subspan(half), false);
    }
    merge(start);

    const auto front = std::span(stack_).subspan(start);
    const auto is_inside = [&](const Held& held) {
      return held.second == joined_cell_count(numbering_.space().mesh(), held.first) &&
             shared_places_[numbering_.first_row(held.first)] < 0;
    };
    int size = 0, width = 0;
    for (const Held& held : front) {
      size += numbering_.count(held.first);
      width += is_inside(held) ? numbering_.count(held.first) : 0;
    }
    if (!is_last && width < std::max<double>(least_width, least_share * size)) return;

    std::vector<Index>& rows = panels_.emplace_back(Panel{width, std::vector<Index>(size)}).rows;
    std::array<int, 2> next{0, width};
    for (const Held& held : front)
      for (int i = 0, &k = next[is_inside(held) ? 0 : 1]; i < numbering_.count(held.first); ++i)
        rows[k++] = numbering_.first_row(held.first) + i;
    stack_.resize(stack_.size() - std::ranges::remove_if(front, is_inside).size());
  }

 private:
  using Held = std::pair<Index, int>;  ///< An entity, and how many of its cells are in a set.

  /// Lists each entity once, from that place in the stack on.
  void merge(std::size_t start) {
    const auto front = std::span(stack_).subspan(start);
    for (const auto& [entity, count] : front) seen_[entity] += count;
    for (const Held& held : front)
      if (const int count = std::exchange(seen_[held.first], 0); count > 0) stack_[start++] = {held.first, count};
    stack_.resize(start);
  }

  const Numbering& numbering_;
  std::span<const Index> shared_places_;
  std::vector<Panel>& panels_;
  Bisection bisection_;
  std::vector<int> seen_;
  std::vector<Held> stack_;
};

/// 1 for each local row that another rank owns, and 0 for the rest.
std::vector<Index> foreign_rows(const Numbering& numbering) {
  std::vector<Index> foreign(numbering.size());
  const int own = rank(numbering.comm());
  for (const Halo::Ghost& ghost : numbering.halo().ghosts()) foreign[ghost.local] = ghost.owner != own ? 1 : 0;
  return foreign;
}

/// Returns their number on all ranks.
GlobalId number_shared_rows(const Numbering& numbering, std::vector<Index>& places) {
  places = foreign_rows(numbering);
  numbering.halo().collect(std::span(places), MPI_SUM);
  Index count = 0;
  for (Index& place : std::span(places).first(numbering.owned_size())) place = place > 0 ? count++ : -1;
  const auto below = static_cast<Index>(sum_below(numbering.comm(), count));
  for (Index& place : places) place += place < 0 ? 0 : below;
  numbering.halo().update(std::span(places));
  return sum(numbering.comm(), GlobalId{count});
}

}  // namespace

Elimination::Elimination(const Numbering& numbering) : shared_count(number_shared_rows(numbering, shared_places)) {
  std::vector<Index> cells(numbering.space().mesh().owned_cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  std::vector<Panel> whole;
  Dissector(numbering, shared_places, whole).dissect(cells, true);
  const Panel last = whole.back();
  whole.push_back({static_cast<int>(last.rows.size()) - last.width, {last.rows.begin() + last.width, last.rows.end()}});

  turns.resize(numbering.size());
  for (const Panel& panel : whole)
    for (const Index row : std::span(panel.rows).first(panel.width)) turns[row] = turn_count++;
  const std::vector<Index> firsts = first_copies(numbering);
  for (const Index entity : numbering.entities())
    for (int i = 0; firsts[entity] != entity && i < numbering.count(entity); ++i)
      turns[numbering.first_row(entity) + i] = turns[numbering.first_row(firsts[entity]) + i];
  for (Panel& panel : whole) {
    for (Index& row : panel.rows) row = turns[row];
    std::ranges::sort(std::span(panel.rows).subspan(panel.width));
    if (&panel == &whole.back()) break;
    for (int first = 0; first < panel.width; first += greatest_width)
      panels.push_back({std::min(greatest_width, panel.width - first), {panel.rows.begin() + first, panel.rows.end()}});
    const double width = panel.width, rest = static_cast<double>(panel.rows.size()) - width;
    cost.operations += width * (width * width / 3 + width * rest + rest * rest);
    cost.entries += width * (width / 2 + rest);
  }
  panels.push_back(std::move(whole.back()));

  const auto shared = static_cast<double>(shared_count);
  busiest = max(numbering.comm(), cost.operations);
  cost = {sum(numbering.comm(), cost.operations) + shared * shared * shared / 3,
          sum(numbering.comm(), cost.entries) + shared * shared / 2};
}

FactorCost least_factor_cost(const Numbering& numbering) {
  // Of a cube, in the rows of its middle plane. Flatter and longer bodies have more.
  constexpr double operations = 4, entries = 5;
  std::vector<Index> cells(numbering.space().mesh().owned_cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  const double rows = Bisection(numbering).best_plane(cells).rows;
  const double shared = sum(numbering.comm(), 1.0 * std::ranges::count(foreign_rows(numbering), 1));
  const double whole = std::max(sum(numbering.comm(), rows) / std::cbrt(rank_count(numbering.comm())),
                                shared / rank_count(numbering.comm()));
  return {operations * whole * whole * whole, entries * whole * whole};
}

}  // namespace lobatto::detail
