#include <lobatto/estimate/ladder.hpp>

#include <algorithm>
#include <limits>

#include <lobatto/core/error.hpp>
#include <lobatto/mesh/topology/cell_record.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>

namespace lobatto::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// The least rate that is believed of rungs above the solution. That of r^a at a corner is 4 a.
constexpr double least_rate_above = 0.05;
/// The same of the rung below it, where a low degree may not have resolved even what is smooth.
double least_rate_below(double degree) { return degree < 7 ? 1 : 0.3; }
/// The rate of a cell of degree 1, which has no rung below it.
constexpr double unknown_rate = 4;
/// Each further rung is for the cells that converge more slowly than this...
constexpr std::array slow_rates{1.5, 3.0, 1.2};
/// ... if their rests are at least this share of the squared error.
constexpr double worthwhile_share = 0.1;
/// A cell with less than this share of the mean error is left as it is.
constexpr double slight_share = 0.05;
/// A cell is swamped if all cells together lose this many times more below, for what they gain above, than it does.
constexpr double swamping = 8;
/// In the cubes of the cells' unknowns: work that is spent on any rung, and on one that a slow rate calls for.
constexpr double slight_work = 3e9, needed_work = 5e10;
/// Above this degree only the orthogonal family keeps its digits on a triangle, and the tables of a solid that is no
/// cube take longer than the run.
constexpr int highest_plain_degree = 12;

/// The rate b at which the steps from `low` to `middle` and on to `high` gain in that ratio.
double rate_of(double ratio, double low, double middle, double high, double least) {
  double slow = least, fast = 60;
  for (int step = 0; step < 20; ++step) {
    const double rate = std::sqrt(slow * fast);
    ((1 - std::pow(middle / high, rate)) / (std::pow(middle / low, rate) - 1) > ratio ? slow : fast) = rate;
  }
  return slow;
}

/// Two degrees below the marked cells' own. The other cells are left, and so is an entity that is that low already:
/// what they have resolved says nothing of the rate at which the rest converges. Collective.
Space lower_space(const Space& space, const std::vector<bool>& marked) {
  const Mesh& mesh = space.mesh();
  std::vector<ModeSet> sets = space.mode_sets();
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    if (!marked[cell]) continue;
    const Element element = orientation_of(mesh, cell);
    const ModeSet lower = shifted(element.shape, cell_hull(space, cell), -2, space.options().polynomials);
    for (int e = 0; const Index entity : mesh.cell_entities(cell)) {
      ModeSet cap = Frame(element, e++).from_cell(lower);
      if (direction_count(element.shape) == 1)
        cap = shifted(mesh.entity_shape(entity), cap, 0, space.options().polynomials);
      sets[entity] = meet(sets[entity], cap);
    }
  }
  agree(mesh, sets, MPI_MIN);
  return space_of(mesh, std::move(sets), space.options(), space.is_isotropic());
}

/// Two degrees less in each entity of the marked cells, as the richer space has two more, but no less than 2.
/// Collective.
Space evenly_lower_space(const Space& space, const std::vector<bool>& marked) {
  const Mesh& mesh = space.mesh();
  const Polynomials polynomials = space.options().polynomials;
  std::vector<ModeSet> sets = space.mode_sets();
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    for (const Index entity : mesh.cell_entities(cell)) {
      if (!marked[cell] || entity < mesh.first_entity(1)) continue;
      const Shape shape = mesh.entity_shape(entity);
      const ModeSet& own = space.mode_sets()[entity];
      sets[entity] = meet(own, join(shifted(shape, own, -2, polynomials), mode_set(shape, {2, 2, 2}, polynomials)));
    }
  }
  agree(mesh, sets, MPI_MIN);
  return space_of(mesh, std::move(sets), space.options(), space.is_isotropic());
}

/// The marked cells whose rate the rung below cannot show, since the others lost far more there, and that loss spreads:
/// as when a body that bends falls to the degree 1. None unless they hold a worthwhile share of the gains. Collective.
std::vector<bool> swamped_cells(const Space& space, const std::vector<bool>& marked, const std::vector<double>& before,
                                const std::vector<double>& gains) {
  const Mesh& mesh = space.mesh();
  const double lost = total(mesh, before), gained = total(mesh, gains);
  std::vector<bool> cells(marked.size());
  double held = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell] = marked[cell] && space.cell_degree(static_cast<Index>(cell)) >= 4 &&
                  swamping * before[cell] * gained < lost * gains[cell];
    held += cells[cell] ? gains[cell] : 0;
  }
  if (sum(mesh.comm(), held) < 2 * worthwhile_share * gained) cells.assign(cells.size(), false);
  return cells;
}

/// The degree that a cell has for its error. A trunk space spends some of its own on the other axes.
double effective_degree(const Space& space, Index cell) {
  const ReferenceCell& reference = reference_cell(space.mesh().cell_shape(cell));
  const double degree = space.cell_degree(cell);
  if (reference.is_simplex() || space.options().polynomials == Polynomials::tensor) return degree;
  const double total = cell_hull(space, cell).total;
  return std::min(degree, total - std::clamp((total - 3) / 2, 0.0, reference.dimension - 1.0));
}

int highest_rung(const Mesh& mesh, Index cell) {
  return mesh.dimension() < 3 || mesh.cell_shape(cell) == Shape::hexahedron ? highest_element_degree
                                                                            : highest_plain_degree;
}

/// Whether hp has cut some cell. Collective.
bool is_adapted(const Mesh& mesh) {
  bool found = false;
  for (Index cell = 0; !found && cell < mesh.owned_cell_count(); ++cell) {
    const CellRecord record = cell_record(mesh, cell);
    found = without_lineage(record.history).size() < record.history.size();
  }
  return any(mesh.comm(), found);
}

/// Whether a cell as given has one edge twenty times as long as another. Collective.
bool has_thin_roots(const Mesh& mesh) {
  bool found = false;
  for (Index cell = 0; !found && cell < mesh.owned_cell_count(); ++cell) {
    const CellRecord record = cell_record(mesh, cell);
    const ReferenceCell& root = reference_cell(root_shape(*record.root));
    std::vector<double> lengths;
    for (int e = root.first[1]; e < root.first[2]; ++e)
      lengths.push_back(
          norm(root_position(*record.root, root.embed(e, {1, 0, 0})) - root_position(*record.root, root.embed(e, {}))));
    found = std::ranges::max(lengths) > 20.1 * std::ranges::min(lengths);
  }
  return any(mesh.comm(), found);
}

/// About the operations that form and condense the matrices of the marked cells. Collective.
double work_of(const Layout& layout, const std::vector<bool>& marked) {
  double work = 0;
  for (Index cell = 0; cell < std::ssize(marked); ++cell) {
    double unknowns = 0;
    for (const Index entity : layout.space().carriers(cell)) unknowns += layout.count(entity);
    const Element element = layout.space().element(cell);
    const bool is_product = element.shape == Shape::hexahedron && element.polynomials == Polynomials::tensor;
    // The rule of a solid follows its highest degree, however few modes it has.
    const bool by_points = reference_cell(element.shape).dimension == 3 && element.shape != Shape::hexahedron &&
                           !layout.space().mesh().is_affine(cell);
    const double rows =
        by_points ? std::pow(layout.space().cell_degree(cell) + 2, 3) * 3 / std::pow(layout.components(), 2) : 0;
    work += !marked[cell] ? 0
            : is_product  ? 2000 * std::pow(unknowns, 4.0 / 3)
                          : unknowns * unknowns * (unknowns + rows);
  }
  return sum(layout.space().mesh().comm(), work);
}

/// The solution in the space of a guess, or for a nonlinear problem one Newton step from it. It makes the system if
/// there is none. Nothing if the problem is singular in that space, or a form is not defined at the guess.
std::optional<Field> try_to_improve(const Problem& problem, const ErrorNorm& norm, const Field& guess,
                                    std::unique_ptr<ResidualProblem>& system) {
  try {
    if (system) return system->improved(problem, guess);
    auto own = std::make_unique<ResidualProblem>(problem, guess, std::sqrt(std::ranges::max(norm.weights())));
    Field result = own->state();
    own->respond(own->load(), result);
    system = std::move(own);
    return result;
  } catch (const NumericalError&) {
    return std::nullopt;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

bool is_cheap_to_solve(const Layout& layout, GlobalId patience) {
  return layout.global_size() <= patience * (layout.space().mesh().dimension() == 3 ? 6'000 : 40'000);
}

Ladder::Ladder(const Problem& problem, const ErrorNorm& norm, const Field& solution, Field better,
               std::vector<double> gains, LowerRung& lower)
    : problem_(problem), norm_(norm), top_(std::move(better)), gains_(std::move(gains)) {
  const Mesh& mesh = solution.mesh();
  found_ = total(mesh, gains_);
  std::vector<bool> lowered;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    degrees_.push_back(effective_degree(solution.space(), cell));
    lowered.push_back(gains_[cell] > slight_share * found_ / static_cast<double>(mesh.global_cell_count()));
    rests_.push_back(0);
    rates_.push_back(unknown_rate);
  }

  const Field embedded = interpolate(with_options(solution.space(), top_.space().options()), solution);
  const bool is_own = !lower.system;
  if (is_own) lower.cells = std::move(lowered);
  const Space space = lower.system ? lower.system->state().space() : lower_space(embedded.space(), lower.cells);
  const std::optional<Field> below = try_to_improve(problem, norm, interpolate(space, embedded), lower.system);
  const std::vector<double> before =
      below ? norm.cells(difference(embedded, *below)) : std::vector<double>(gains_.size());
  extrapolate(before, lower.cells, false);

  if (!is_own || solution.components() == 1) return;  // A scalar does not lock.
  const std::vector<bool> slow = swamped_cells(solution.space(), lower.cells, before, gains_);
  if (any(mesh.comm(), std::ranges::count(slow, true) > 0)) {
    std::unique_ptr<ResidualProblem> system;
    const auto alone =
        try_to_improve(problem, norm, interpolate(evenly_lower_space(embedded.space(), slow), embedded), system);
    const std::vector<double> own = alone ? norm.cells(difference(embedded, *alone)) : before;
    extrapolate(own, slow, false);
  }
}

void Ladder::extrapolate(const std::vector<double>& before, const std::vector<bool>& marked, bool is_above) {
  // A cell that gained little before, by chance, goes by the cells round the vertex that gains most.
  const Mesh& mesh = top_.mesh();
  std::vector<double> round_before(mesh.entity_count()), round_last(mesh.entity_count());
  const auto vertices = [&](Index cell) { return mesh.entity_vertices(mesh.entity_of(cell)); };
  for (Index cell = 0; cell < std::ssize(marked); ++cell) {
    for (const Index vertex : vertices(cell)) {
      round_before[vertex] += marked[cell] ? before[cell] : 0;
      round_last[vertex] += marked[cell] ? gains_[cell] : 0;
    }
  }
  joined_halo(mesh).combine(std::span(round_before), MPI_SUM);
  joined_halo(mesh).combine(std::span(round_last), MPI_SUM);

  for (Index cell = 0; cell < std::ssize(marked); ++cell) {
    if (!marked[cell]) continue;
    // Vertices that tie up to round-off are taken together, so that their order does not matter.
    double most = 0, round_ratio = 0;
    for (const Index vertex : vertices(cell)) most = std::max(most, round_last[vertex]);
    for (const Index vertex : vertices(cell))
      if (round_last[vertex] >= 0.937 * most && round_before[vertex] > 0)
        round_ratio = std::max(round_ratio, round_last[vertex] / round_before[vertex]);
    const double middle = degrees_[cell], ratio = std::min(gains_[cell] / before[cell], round_ratio);
    const double least_rate = is_above ? least_rate_above : least_rate_below(middle);
    rates_[cell] = middle == 1 || !(before[cell] > 0)
                       ? unknown_rate
                       : rate_of(ratio, std::max(middle - 2, 1.0), middle, middle + 2, least_rate);
    rests_[cell] = gains_[cell] / (std::pow((middle + 2) / middle, rates_[cell]) - 1);
  }
}

std::vector<bool> Ladder::cells_to_raise(double slower_than) const {
  const Mesh& mesh = top_.mesh();
  const double error = found_ + total(mesh, rests_);
  std::vector<bool> raised(gains_.size());
  double held = 0;
  for (Index cell = 0; cell < std::ssize(raised); ++cell) {
    const double stake = rests_[cell] + (slower_than == infinity ? gains_[cell] : 0);
    raised[cell] = rates_[cell] < slower_than && top_.space().cell_degree(cell) + 2 <= highest_rung(mesh, cell) &&
                   stake > slight_share * error / static_cast<double>(mesh.global_cell_count());
    held += raised[cell] ? stake : 0;
  }
  if (sum(mesh.comm(), held) <= worthwhile_share * error) raised.assign(raised.size(), false);
  return raised;
}

bool Ladder::add_rung(const std::vector<bool>& raised, double most_work) {
  const Mesh mesh = top_.mesh();
  if (all(mesh.comm(), std::ranges::count(raised, true) == 0)) return false;
  SpaceOptions options = top_.space().options();
  std::vector<ModeSet> sets = top_.space().mode_sets();
  for (Index cell = 0; cell < std::ssize(raised); ++cell)
    for (const Index entity : mesh.cell_entities(cell))
      if (raised[cell])
        sets[entity] = shifted(mesh.entity_shape(entity), top_.space().mode_sets()[entity], 2, options.polynomials);
  bool is_high = false;
  for (Index entity = 0; entity < mesh.entity_count(); ++entity)
    is_high = is_high || (mesh.entity_shape(entity) == Shape::triangle && highest(sets[entity]) > highest_plain_degree);
  if (any(mesh.comm(), is_high)) options.family = Family::orthogonal;
  const Space space = space_of(mesh, std::move(sets), options, top_.space().is_isotropic());
  if (work_of(Layout(space, top_.components()), raised) > most_work) return false;
  std::unique_ptr<ResidualProblem> system;
  std::optional<Field> next = try_to_improve(problem_, norm_, interpolate(space, top_), system);
  if (!next) return false;

  const std::vector<double> before = gains_, change = norm_.cells(difference(*next, top_));
  top_ = std::move(*next);
  found_ += total(mesh, change);
  for (std::size_t cell = 0; cell < raised.size(); ++cell) {
    if (!raised[cell]) continue;
    gains_[cell] = change[cell];
    degrees_[cell] += 2;
  }
  extrapolate(before, raised, true);

  // What the other cells gained has spread from the raised ones, and goes on as it does there.
  std::array<double, 2> sums{};
  for (std::size_t cell = 0; cell < raised.size(); ++cell) {
    sums[0] += raised[cell] ? rests_[cell] : 0;
    sums[1] += raised[cell] ? gains_[cell] : 0;
  }
  all_reduce(mesh.comm(), std::span<double>(sums), MPI_SUM);
  for (std::size_t cell = 0; cell < raised.size(); ++cell) {
    if (raised[cell] || !(sums[1] > 0)) continue;
    rests_[cell] = std::max(rests_[cell] - change[cell], change[cell] * sums[0] / sums[1]);
    rates_[cell] = infinity;
  }
  return true;
}

void Ladder::climb(bool margin) {
  // The rung below the solution may have gained mostly from a smooth part, and so have hidden a slow one.
  // In a thin body it surely has, since its edges have layers as narrow as it is thin, unless cuts have met them.
  const double most_work = std::max(needed_work, 8 * work_of(top_.layout(), std::vector(gains_.size(), true)));
  const bool is_thin = top_.components() > 1 && has_thin_roots(top_.mesh()) &&
                       (is_cheap_to_solve(top_.layout(), 10) || !is_adapted(top_.mesh()));
  const bool has_checked = (is_thin || is_cheap_to_solve(top_.layout(), 5)) &&
                           add_rung(cells_to_raise(infinity), is_thin ? most_work : slight_work);
  for (const double rate : std::span(slow_rates).subspan(has_checked ? 1 : 0))
    if (!add_rung(cells_to_raise(rate), margin && !is_thin ? needed_work : most_work)) break;
}

}  // namespace lobatto::detail
