// One price, in squared error for each mode, steers a step. Every entity takes the modes that pay it. Where that would
// raise a cell whose modes decay slowly, the cell is cut instead.

#include <lobatto/adapt/enrich.hpp>

#include <algorithm>

#include <lobatto/adapt/hp_cuts.hpp>
#include <lobatto/adapt/hp_merges.hpp>
#include <lobatto/adapt/marking.hpp>
#include <lobatto/estimate/analysis.hpp>
#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/halo.hpp>
#include <lobatto/space/directions.hpp>
#include <lobatto/space/interpolate.hpp>
#include <lobatto/space/transfer.hpp>

namespace lobatto::detail {
namespace {

/// Above this relative error the energies of modes say too little for any to be given up.
constexpr double resolved_error = 0.2;
/// The energies of a goal or of several modes foretell a loss less well, so more is kept.
constexpr double wary_keeping = 0.3;
/// No step is taken for a smaller share of the squared error.
constexpr double least_removable = 0.1;

/// The squared tolerance, as a share of the squared error.
double allowed_share(const Estimate& estimate, const AdaptOptions& options) {
  return std::isfinite(estimate.error.relative) ? std::pow(options.tolerance / estimate.error.relative, 2) : 0;
}

/// What turns the units of Estimate::cells into a squared relative error.
double relative_per_error(const Mesh& mesh, const Estimate& estimate) {
  return std::pow(std::fmin(estimate.error.relative, 1e3), 2) / total(mesh, estimate.cells);
}

SelectionRules rules_of(const Space& space, const Estimate& estimate, const AdaptOptions& options, const Stride& stride,
                        Course course) {
  using Sets = SelectionRules::Sets;
  const SpaceOptions& own = space.options();
  const bool is_free = options.choose_modes && is_hierarchical(own.family) && own.singular == Singular::none &&
                       own.polynomials == Polynomials::trunk && space.field_table() == nullptr;
  const Sets sets = space.is_isotropic() && !is_free         ? Sets::isotropic
                    : own.polynomials == Polynomials::tensor ? Sets::boxes
                                                             : Sets::any;
  // A caller's estimator may need a degree for what its energies do not show.
  const bool is_foreign = options.indicator || (options.estimator && options.estimator.target<Estimator>() == nullptr);
  const bool may_lower = course == Course::usual && estimate.error.relative < resolved_error && !is_foreign;
  const double keeping = options.estimator ? std::min(stride.keeping, wary_keeping) : stride.keeping;
  return {sets, options.max_degree, may_lower ? keeping : 0, stride.reach};
}

Space space_with(const Space& like, std::vector<ModeSet> sets, const SelectionRules& rules) {
  // The matrix-free smoother blends each mode into its neighbours' modes.
  if (rules.sets == SelectionRules::Sets::boxes) {
    sets = hulls(like.mesh(), std::move(sets));
    for (Index e = 0; e < std::ssize(sets); ++e)
      sets[e] = shifted(like.mesh().entity_shape(e), sets[e], 0, Polynomials::tensor);
  }
  return space_of(like.mesh(), std::move(sets), like.options(), rules.sets == SelectionRules::Sets::isotropic);
}

/// Whether some entity has a mode that it lacked.
bool has_grown(const Space& next, const Space& space) {
  bool grown = false;
  for (Index e = space.mesh().first_entity(1); !grown && e < space.mesh().entity_count(); ++e)
    grown = std::ranges::count(places_in(next, e, space, e), -1) > 0;
  return any(space.mesh().comm(), grown);
}

/// With no gain in sight anywhere, looks further.
std::optional<Enrichment> raised_everywhere(const Space& space, const SelectionRules& rules) {
  const Mesh& mesh = space.mesh();
  const int p = rules.max_degree;
  std::vector<ModeSet> sets = hulls(mesh, space.mode_sets());
  for (Index e = mesh.first_entity(1); e < mesh.entity_count(); ++e) {
    const Polynomials polynomials = space.options().polynomials;
    const Shape shape = mesh.entity_shape(e);
    sets[e] = join(sets[e], meet(shifted(shape, sets[e], 1, polynomials), mode_set(shape, {p, p, p}, polynomials)));
  }
  Space next = space_with(space, std::move(sets), rules);
  if (!has_grown(next, space)) return std::nullopt;
  return Enrichment{std::move(next)};
}

bool must_stay_simplicial(const Mesh& mesh, const AdaptOptions& options) {
  bool simplicial = options.certify;
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    simplicial = simplicial && reference_cell(mesh.cell_shape(cell)).is_simplex();
  return all(mesh.comm(), simplicial);
}

/// The mesh with the cuts made, or itself if they change nothing.
Refinement cut(const Space& space, RefinementPlan plan) {
  const Mesh& mesh = space.mesh();
  const bool is_idle = std::ranges::count(plan.marks, Mark::none) == std::ssize(plan.marks) &&
                       std::ranges::count(plan.sheet_layers, std::array{0, 0}) == std::ssize(plan.sheet_layers);
  if (all(mesh.comm(), is_idle)) return {mesh, mesh};
  if (space.options().singular != Singular::none)
    for (const Singularity& singularity : space.options().singularities) plan.triangles_at.push_back(singularity.at);
  // Some edges cannot be graded toward.
  Refinement refinement = refine_marked(mesh, plan);
  bool is_same = refinement.fine.owned_cell_count() == mesh.owned_cell_count();
  for (Index cell = 0; is_same && cell < mesh.owned_cell_count(); ++cell)
    is_same = unchanged_cell(refinement, cell).has_value();
  if (all(mesh.comm(), is_same)) return {mesh, mesh};
  return refinement;
}

/// Takes fields to the fine mesh. Empty if that is the coarse one.
std::function<Field(const Field&)> mover(const Refinement& refinement) {
  if (refinement.fine == refinement.coarse) return {};
  return [refinement](const Field& field) { return transfer(refinement, field); };
}

std::optional<Enrichment> enrich_h(const Space& space, const Estimate& estimate, const AdaptOptions& options) {
  constexpr double bulk = 0.7;  // The share of the squared error to mark; less if that would meet the tolerance.
  const Mesh& mesh = space.mesh();
  const double allowed = allowed_share(estimate, options);
  const double share = allowed < 1 && !options.certify ? std::clamp(1.3 * (1 - allowed), 0.3, bulk) : bulk;
  const double threshold =
      bulk_threshold(mesh.comm(), estimate.cells, estimate.cells, share * total(mesh, estimate.cells));
  std::vector cuts(mesh.entity_count(), Mark::none);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    if (estimate.cells[cell] >= threshold && is_divisible(mesh, cell)) cuts[mesh.entity_of(cell)] = Mark::split;
  const Refinement refinement = cut(space, {.marks = std::move(cuts), .remembers = true});
  if (refinement.fine == mesh) return std::nullopt;
  return Enrichment{transfer(refinement, space), mover(refinement), mover(refinement)};
}

/// For each local entity, whether all its cells are among those owned ones.
std::vector<bool> entities_within(const Mesh& mesh, const std::vector<bool>& cells) {
  std::vector<int> within(mesh.entity_count(), 1);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell)
    for (const Index entity : mesh.cell_entities(cell)) within[entity] = cells[cell] ? within[entity] : 0;
  joined_halo(mesh).combine(std::span(within), MPI_MIN);
  return {within.begin(), within.end()};
}

/// Takes back the raises in those directions in which a cell is cut instead, but for `with_cuts` degrees. A cell deep
/// in a graded mesh keeps none, since it would gain them anew with every layer.
void withhold_raises(const Space& space, std::span<const CellDiagnosis> cells, std::span<const unsigned> directions,
                     int with_cuts, std::vector<ModeSet>& sets) {
  const Mesh& mesh = space.mesh();
  const std::vector<ModeSet> held = hulls(mesh, space.mode_sets());
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    if (directions[cell] == 0) continue;
    const int spared =
        std::ranges::max(cells[cell].directions, {}, &CellDiagnosis::Direction::depth).depth > 1.9 ? 0 : with_cuts;
    const Element element = orientation_of(mesh, cell);
    for (int e = 0; const Index entity : mesh.cell_entities(cell)) {
      const Frame frame(element, e++);
      ModeSet cap = sets[entity];
      int count = 0;
      for (int d = 0; d < frame.size(); ++d) {
        if ((directions[cell] >> frame[d] & 1) == 0) continue;
        cap.along[d] = held[entity].along[d] + spared;
        ++count;
      }
      if (count == frame.size()) cap.total = held[entity].total + spared;
      if (count == frame.size() || !space.is_isotropic()) sets[entity] = meet(sets[entity], cap);
    }
  }
  agree(mesh, sets, MPI_MIN);
}

/// The slope of the error against the modes, in logarithms, from a space to one that leaves a share of the squared
/// error. It flattens further on.
double slope(const Space& from, const Space& to, double left) {
  constexpr double flattening = 0.8, steepest = -0.6;
  const double growth = static_cast<double>(to.global_mode_count()) / static_cast<double>(from.global_mode_count());
  return growth > 1.05 && left < 1 ? std::max(flattening * std::log(left) / (2 * std::log(growth)), steepest) : 0;
}

/// The solution plus its estimated error.
Field improved(const Field& solution, const Estimate& estimate) {
  Field sum = interpolate(estimate.correction.space(), solution);
  std::ranges::transform(sum.coefficients(), estimate.correction.coefficients(), sum.coefficients().begin(),
                         std::plus());
  return sum;
}

/// No degree above the highest, unless the start had it.
Space capped(const Space& space, const Space& before, const SelectionRules& rules) {
  const Mesh& mesh = space.mesh();
  const int p =
      std::max(rules.max_degree, max(mesh.comm(), before.degrees().empty() ? 1 : std::ranges::max(before.degrees())));
  if (max(mesh.comm(), space.degrees().empty() ? 1 : std::ranges::max(space.degrees())) <= p) return space;
  std::vector<ModeSet> sets = space.mode_sets();
  for (ModeSet& set : sets) set = meet(set, mode_set(Shape::hexahedron, {p, p, p}, Polynomials::tensor));
  return space_with(space, std::move(sets), rules);
}

}  // namespace

std::optional<Enrichment> enrich(const Problem& problem, const Field& solution, const Estimate& estimate,
                                 const AdaptOptions& options, Course course, const Trend& trend) {
  const Space& space = solution.space();
  const Mesh& mesh = space.mesh();
  if (options.strategy == Strategy::h) return enrich_h(space, estimate, options);

  const bool may_cut = options.strategy == Strategy::hp && course != Course::degrees;
  std::vector<bool> divisible(mesh.owned_cell_count());
  for (Index cell = 0; may_cut && cell < mesh.owned_cell_count(); ++cell) divisible[cell] = is_divisible(mesh, cell);
  const Stride stride = stride_of(options, mesh.dimension(), trend, estimate.error.relative);
  const SelectionRules rules = rules_of(space, estimate, options, stride, course);
  const Selection selection(space, estimate, rules, entities_within(mesh, divisible));
  const double open = selection.open(), locked = selection.locked(), allowed = allowed_share(estimate, options);
  if (locked > allowed * (open + locked) && open < least_removable * locked) return std::nullopt;
  if (!(open > 0)) return raised_everywhere(space, rules);

  const double aim = stride.landing * std::min(allowed, 1.0) * (open + locked) - locked;
  const double rest = std::clamp(aim, stride.rest * open, stride.landing * open);
  const double price = selection.price_for(rest), relative_price = price * relative_per_error(mesh, estimate);
  std::vector<ModeSet> sets = selection.sets(price);

  Space raised = space_with(space, sets, rules);

  if (may_cut) {
    const std::vector<CellDiagnosis> cells = diagnose(problem, solution, estimate, selection, price, divisible);
    const double final_price = price * std::clamp(aim / rest, 1e-6, 1.0);
    Cuts cuts = choose_cuts(
        mesh, cells, {price, final_price, options.max_degree, stride, must_stay_simplicial(mesh, options), course});
    if (const Refinement refinement = cut(space, std::move(cuts.plan)); refinement.fine != mesh) {
      const bool is_usual = course == Course::usual;
      withhold_raises(space, cells, cuts.directions, stride.with_cuts, sets);
      const Space next =
          capped(transfer(refinement, space_with(space, std::move(sets), rules), is_usual), space, rules);
      // Cuts can cost more than they gain in a solid that locks, being thin or nearly incompressible, and so still has
      // a large error.
      const bool may_lock = mesh.dimension() == 3 && problem.components() > 1 && estimate.error.relative < 0.5 &&
                            estimate.error.relative > 0.08 &&
                            all(mesh.comm(), std::ranges::none_of(cells, &CellDiagnosis::unresolved));
      const double left = (selection.rest(price, true) + locked) / (open + locked);
      return Enrichment{next,
                        mover(refinement),
                        [=](const Field& field) { return transfer(refinement, field, next); },
                        relative_price,
                        stride.drafts && is_usual && !options.certify,
                        is_usual && may_lock ? slope(space, raised, left) : 0};
    }
  }
  if (!has_grown(raised, space)) return std::nullopt;
  return Enrichment{.space = std::move(raised), .price = relative_price};
}

Enrichment trim(const Problem& problem, const Field& solution, const Estimate& estimate, const AdaptOptions& options,
                double price, const Trend& trend) {
  const Space& space = solution.space();
  const Stride stride =
      stride_of(options, space.mesh().dimension(), {.circles = trend.circles}, estimate.error.relative);
  const SelectionRules rules = rules_of(space, estimate, options, stride, Course::usual);
  const Selection selection(space, estimate, rules);
  const double error = selection.open() + selection.locked();
  if (!(error > 0)) return {space};
  price /= relative_per_error(space.mesh(), estimate);
  const double aim = stride.landing * allowed_share(estimate, options) * error - selection.locked();
  if (selection.rest(price) < aim) price = selection.price_for(aim);
  const Enrichment next{space_with(space, selection.sets(price), rules)};

  // The cuts of another estimator may serve what the solution does not show, such as the dual solution of a goal.
  const bool may_merge = options.minimise == Minimise::unknowns && rules.keeping > 0 && !options.estimator &&
                         is_hierarchical(space.options().family) && space.options().singular == Singular::none;
  return may_merge
             ? undo_cuts(problem, improved(solution, estimate), next.space, price, options.max_degree).value_or(next)
             : next;
}

Enrichment shed(const Problem& problem, const Field& solution, const Estimate& estimate, const AdaptOptions& options,
                double price, bool may_merge) {
  const Space& space = solution.space();
  const bool keeps_degrees = options.strategy == Strategy::h;
  Enrichment next{space};
  if (!keeps_degrees) {
    SelectionRules rules = rules_of(space, estimate, options, {}, Course::usual);
    rules.keeping = 1;
    std::vector<ModeSet> sets = Selection(space, estimate, rules).sets(price);
    for (std::size_t e = 0; e < sets.size(); ++e) sets[e] = meet(sets[e], space.mode_sets()[e]);
    next.space = space_with(space, std::move(sets), rules);
  }
  if (!may_merge || options.strategy == Strategy::p || space.options().singular != Singular::none ||
      !(keeps_degrees || is_hierarchical(space.options().family)))
    return next;
  return undo_cuts(problem, improved(solution, estimate), next.space, 3 * price, keeps_degrees ? 0 : options.max_degree)
      .value_or(next);
}

}  // namespace lobatto::detail
