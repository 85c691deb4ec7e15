#include <lobatto/algebra/eigen.hpp>

#include <fmt/format.h>
#include <slepceps.h>

#include <algorithm>
#include <random>

#include <lobatto/algebra/krylov/krylov.hpp>
#include <lobatto/algebra/solves/linear_system.hpp>
#include <lobatto/algebra/solves/pencil.hpp>
#include <lobatto/assembly/assemble.hpp>
#include <lobatto/assembly/free_loads.hpp>
#include <lobatto/assembly/numbering.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/space/cell_values.hpp>

namespace lobatto {

using namespace detail;

namespace {

/// Starts SLEPc unless the caller has. It then ends with PETSc.
void start_slepc() {
  PetscBool started = PETSC_FALSE;
  check(SlepcInitialized(&started));
  if (started == PETSC_TRUE) return;
  check(SlepcInitializeNoArguments());
  check(PetscRegisterFinalize(SlepcFinalize));
}

/// The mass matrix, cell by cell. That of a cell with many unknowns is applied by quadrature.
class MassMatrix {
 public:
  MassMatrix(const Problem& mass, const Space& space)
      : assembler_(mass, space), order_(cells_by_degree(space)), cells_(order_.size()) {
    constexpr std::size_t most_stored = 200;
    const Field zero(space, mass.components());
    std::vector<double> unknowns;
    collectively(space.mesh().comm(), [&] {
      for (const Index cell : order_) {
        zero.layout().gather(cell, zero.coefficients(), unknowns);
        if (unknowns.size() <= most_stored) cells_[cell] = assembler_.system(cell, zero).matrix;
      }
    });
  }

  std::vector<double> operator()(const Field& x) {
    const Layout& layout = x.layout();
    std::vector<double> y(layout.size()), in, out;
    for (const Index cell : order_) {
      if (cells_[cell].rows() == 0) {
        layout.add(cell, assembler_.residual(cell, x), y);
        continue;
      }
      layout.gather(cell, x.coefficients(), in);
      out.resize(in.size());
      multiply(1, cells_[cell], Op::plain, in, 0, out);
      layout.add(cell, out, y);
    }
    layout.halo().combine(std::span(y), MPI_SUM);
    return y;
  }

 private:
  Assembler assembler_;
  std::vector<Index> order_;
  std::vector<Dense> cells_;
};

/// Of a search that is only to show whether there is another mode, and the gap by which that is beyond doubt.
constexpr double rough_tolerance = 1e-3, clear_gap = 1.01;

struct RitzPair {
  double height = 0;  ///< lambda - shift.
  OwnedVec vector;
};

/// The shifted pencil on the free unknowns, for SLEPc.
class ShiftInvert {
 public:
  ShiftInvert(const Pencil& pencil, const Space& space, const Constraints& constraints, const SolveOptions& options,
              Inverse inverse)
      : shifted_(pencil.shifted()),
        zero_(space, pencil.mass().components()),
        constraints_(constraints),
        options_(options),
        unknowns_(space, zero_.components(), space.mesh().dimension(),
                  [&](Index i) { return !constraints.is_fixed(i); }),
        inverse_(std::move(inverse)),
        mass_(pencil.mass(), space),
        stiffness_matrix_(shell_matrix(unknowns_, stiffen_)),
        mass_matrix_(shell_matrix(unknowns_, weigh_)) {}

  GlobalId size() const { return unknowns_.global_size(); }
  double tolerance() const { return std::clamp(options_.tolerance, 1e-10, 1e-6); }

  /// The pairs nearest to the shift, at least `count` of them, that are orthogonal to those known. The search starts
  /// from a guess at the sum of their vectors, or else at random.
  std::vector<RitzPair> nearest(int count, const std::vector<RitzPair>& known, double tolerance, Vec guess = nullptr) {
    const int length = guess != nullptr || tolerance >= rough_tolerance ? count + count / 2 + 7 : 2 * count + 14;
    const Handle<EPS, EPSDestroy> eps =
        make_eps(count, std::min<GlobalId>(length, size() - std::ssize(known)), tolerance);
    std::vector<Vec> deflated;
    deflated.reserve(known.size());
    for (const RitzPair& pair : known) deflated.push_back(pair.vector);
    check(EPSSetDeflationSpace(eps, static_cast<PetscInt>(deflated.size()), deflated.data()));
    // Each search needs a new start: the last has no part in the eigenvectors that it missed.
    const OwnedVec start = random_vec();
    Vec initial = guess != nullptr ? guess : Vec{start};
    check(EPSSetInitialSpace(eps, 1, &initial));
    check_callbacks(EPSSolve(eps));

    PetscInt converged = 0;
    check(EPSGetConverged(eps, &converged));
    if (converged < count)
      throw NumericalError(
          fmt::format("only {} of {} eigenvalues converged in {} linear solves", converged, count, solves_));
    std::vector<RitzPair> pairs(converged);
    for (PetscInt i = 0; i < converged; ++i) {
      pairs[i].vector = unknowns_.make_vec();
      check_callbacks(EPSGetEigenpair(eps, i, &pairs[i].height, nullptr, pairs[i].vector, nullptr));
    }
    return pairs;
  }

  Field field(Vec x) const {
    Field u = zero_;
    unknowns_.put(x, u.coefficients());
    u.update_ghosts();
    constraints_.from_frames(u.coefficients());
    return u;
  }

  OwnedVec vec(const Field& u) const {
    OwnedVec x = unknowns_.make_vec();
    pick({u.coefficients().begin(), u.coefficients().end()}, x);
    return x;
  }

  /// The pair of a guess that is a mode already, as a rigid motion is.
  std::optional<RitzPair> as_it_is(const Field& guess) {
    const OwnedVec x = vec(guess), load = unknowns_.make_vec(), weighed = unknowns_.make_vec();
    RitzPair pair{0, unknowns_.make_vec()};
    const auto dot = [](Vec a, Vec b) {
      double product = 0;
      check(VecDot(a, b, &product));
      return product;
    };
    weigh_(x, load);
    solve(load, pair.vector);
    const double square = dot(x, load);
    pair.height = square / dot(pair.vector, load);
    check(VecAYPX(pair.vector, -pair.height, x));
    weigh_(pair.vector, weighed);
    if (!(dot(pair.vector, weighed) < square * tolerance() * tolerance())) return std::nullopt;
    check(VecAXPBY(pair.vector, 1 / std::sqrt(square), 0, x));
    return pair;
  }

 private:
  void pick(std::vector<double> values, Vec y) const {
    constraints_.to_frames(values);
    unknowns_.pick(values, y);
  }

  OwnedVec random_vec() {
    OwnedVec x = unknowns_.make_vec();
    std::uniform_real_distribution<double> uniform(-1, 1);
    for (double& entry : VecEntries<double>(x)) entry = uniform(random_);
    return x;
  }

  void solve(Vec load, Vec x) {
    if (++solves_ % 10 == 0 && options_.progress) options_.progress(fmt::format("finding modes, solve {}", solves_));
    pick(inverse_(load_of(unknowns_, constraints_, load)), x);
  }

  Handle<EPS, EPSDestroy> make_eps(int count, GlobalId length, double tolerance) {
    Handle<EPS, EPSDestroy> eps;
    check(EPSCreate(unknowns_.comm(), eps.put()));
    check(EPSSetOptionsPrefix(eps, options_.prefix.c_str()));
    check(EPSSetOperators(eps, stiffness_matrix_, mass_matrix_));
    check(EPSSetProblemType(eps, EPS_GHEP));
    check(EPSSetTarget(eps, 0));
    check(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
    check(EPSSetDimensions(eps, count, static_cast<PetscInt>(length), PETSC_DEFAULT));
    check(EPSSetTolerances(eps, tolerance, 300));
    ST transformation = nullptr;
    check(EPSGetST(eps, &transformation));
    check(STSetType(transformation, STSINVERT));
    KSP ksp = nullptr;
    check(STGetKSP(transformation, &ksp));
    check(KSPSetType(ksp, KSPPREONLY));
    set_shell_preconditioner(ksp, "the condensed solve", invert_);
    check(EPSSetFromOptions(eps));
    return eps;
  }

  const Problem& shifted_;
  Field zero_;
  const Constraints& constraints_;
  SolveOptions options_;
  Numbering unknowns_;
  Inverse inverse_;
  MassMatrix mass_;
  LinearMap weigh_ = [this](Vec x, Vec y) { pick_load(unknowns_, constraints_, mass_(field(x)), y); };
  LinearMap stiffen_ = [this](Vec x, Vec y) { pick_load(unknowns_, constraints_, residual(shifted_, field(x)), y); };
  LinearMap invert_ = [this](Vec load, Vec x) { solve(load, x); };
  OwnedMat stiffness_matrix_, mass_matrix_;
  std::mt19937 random_{static_cast<unsigned>(rank(unknowns_.comm()))};
  int solves_ = 0;
};

/// The last few vectors of a small problem leave no room for a second search; a complete basis needs none.
bool is_small(GlobalId size, int count) { return size <= 4 * count + 30; }

/// The first search, which takes the guesses that need none and starts from the others.
std::vector<RitzPair> first_pairs(ShiftInvert& map, int count, std::span<const Field> guesses) {
  if (is_small(map.size(), count)) return map.nearest(static_cast<int>(map.size()), {}, map.tolerance());
  if (guesses.empty()) return map.nearest(count, {}, map.tolerance());
  std::vector<RitzPair> pairs;
  for (; !guesses.empty(); guesses = guesses.subspan(1)) {
    std::optional<RitzPair> pair = map.as_it_is(guesses[0]);
    if (!pair) break;
    pairs.push_back(std::move(*pair));
  }
  if (guesses.empty()) return pairs;
  const OwnedVec start = map.vec(guesses[0]);
  for (const Field& guess : guesses.subspan(1)) check(VecAXPY(start, 1, map.vec(guess)));
  std::ranges::move(map.nearest(static_cast<int>(guesses.size()), pairs, map.tolerance(), start),
                    std::back_inserter(pairs));
  return pairs;
}

/// A Krylov space holds one eigenvector of a repeated eigenvalue, so search the rest until nothing there is wanted.
std::vector<RitzPair> lowest_pairs(ShiftInvert& map, int count, std::span<const Field> guesses) {
  const auto distance = [](const RitzPair& pair) { return std::abs(pair.height); };
  std::vector<RitzPair> pairs = first_pairs(map, count, guesses);
  std::ranges::stable_sort(pairs, {}, distance);
  for (bool missed = true; missed && std::ssize(pairs) < map.size();) {
    const std::vector<RitzPair> rough = map.nearest(1, pairs, rough_tolerance);
    if (distance(rough[0]) > clear_gap * distance(pairs[count - 1])) break;
    std::vector<RitzPair> more = map.nearest(1, pairs, map.tolerance(), rough[0].vector);
    missed = distance(more[0]) < distance(pairs[count - 1]) * (1 - map.tolerance());
    std::ranges::move(more, std::back_inserter(pairs));
    std::ranges::stable_sort(pairs, {}, distance);
  }
  pairs.resize(count);
  return pairs;
}

/// Gives a mode a sign that depends on neither the start of the iteration nor the partition.
void choose_sign(Field& mode) {
  const Mesh& mesh = mode.mesh();
  const int m = mode.components();
  const Layout layout = mode.layout();
  double lean = 0;
  for (Index vertex = 0; vertex < mesh.first_entity(1); ++vertex)
    for (int c = 0; mesh.owns(vertex) && c < m; ++c)
      lean += (2 + std::sin(mesh.vertex_id(vertex) * 1.0 * m + c)) * mode.coefficients()[layout.unknown(vertex, c)];
  if (sum(mesh.comm(), lean) < 0)
    for (double& entry : mode.coefficients()) entry = -entry;
}

}  // namespace

Modes detail::lowest_modes(const Pencil& pencil, const Space& space, int count, const SolveOptions& options,
                           std::span<const Field> guesses) {
  const Constraints constraints(pencil.shifted(), space);
  Modes modes;
  modes.dofs = constraints.free_count();
  if (count < 1 || count > modes.dofs)
    throw InputError(
        fmt::format("the count of eigenvalues is {}; it must be at least 1 and at most the {} unknowns of the "
                    "space, so raise the degree or refine the mesh for more",
                    count, modes.dofs));
  start_slepc();
  LinearSystem system(pencil.shifted(), Field(space, pencil.mass().components()), constraints, options, 30 + 3 * count);
  ShiftInvert map(pencil, space, constraints, options, [&](std::span<const double> load) {
    std::vector<double> x = system.solve(load);
    modes.iterations += system.iterations();
    modes.round_off = std::max(modes.round_off, system.round_off());
    return x;
  });
  for (const RitzPair& pair : lowest_pairs(map, count, guesses)) {
    if (pair.height <= 0)
      throw NumericalError(
          fmt::format("the eigenvalue {:g} lies below the shift {:g}, so lower ones may have been missed",
                      pencil.shift() + pair.height, pencil.shift()));
    modes.eigenvalues.push_back(pencil.shift() + pair.height);
    choose_sign(modes.fields.emplace_back(map.field(pair.vector)));
  }
  modes.solver = system.solver();
  return modes;
}

bool detail::may_miss_modes(const Pencil& pencil, std::span<const Field> known, double eigenvalue,
                            const Inverse& inverse) {
  const Constraints constraints(pencil.shifted(), known[0].space());
  if (is_small(constraints.free_count(), static_cast<int>(known.size()))) return true;
  start_slepc();
  ShiftInvert map(pencil, known[0].space(), constraints, {.prefix = "estimate_"}, inverse);
  std::vector<RitzPair> pairs;
  for (const Field& mode : known) pairs.push_back({0, map.vec(mode)});
  return !(map.nearest(1, pairs, rough_tolerance)[0].height > clear_gap * (eigenvalue - pencil.shift()));
}

Modes lowest_modes(const Problem& problem, const Problem& mass, const Space& space, int count,
                   const SolveOptions& options) {
  return lowest_modes(Pencil(problem, mass, space), space, count, options);
}

}  // namespace lobatto
