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

/// The mass matrix, cell by cell.
class MassMatrix {
 public:
  MassMatrix(const Problem& mass, const Space& space) : layout_(space, mass.components()) {
    Assembler assembler(mass, space);
    const Field zero(space, mass.components());
    collectively(space.mesh().comm(), [&] {
      for (Index cell = 0; cell < space.mesh().owned_cell_count(); ++cell)
        cells_.push_back(assembler.system(cell, zero).matrix);
    });
  }

  std::vector<double> operator()(std::span<const double> x) const {
    std::vector<double> y(x.size()), in, out;
    for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
      layout_.gather(cell, x, in);
      out.resize(in.size());
      multiply(1, cells_[cell], Op::plain, in, 0, out);
      layout_.add(cell, out, y);
    }
    layout_.halo().combine(std::span(y), MPI_SUM);
    return y;
  }

 private:
  Layout layout_;
  std::vector<Dense> cells_;
};

struct RitzPair {
  double height = 0;  ///< lambda - shift.
  OwnedVec vector;
};

/// The shifted pencil on the free unknowns, for SLEPc.
class ShiftInvert {
 public:
  ShiftInvert(const Pencil& pencil, const Space& space, const Constraints& constraints, const SolveOptions& options,
              int count)
      : shifted_(pencil.shifted()),
        zero_(space, pencil.mass().components()),
        constraints_(constraints),
        options_(options),
        unknowns_(space, zero_.components(), space.mesh().dimension(),
                  [&](Index i) { return !constraints.is_fixed(i); }),
        system_(pencil.shifted(), zero_, constraints, options, 30 + 3 * count),
        mass_(pencil.mass(), space),
        stiffness_matrix_(shell_matrix(unknowns_, stiffen_)),
        mass_matrix_(shell_matrix(unknowns_, weigh_)) {}

  /// The pairs nearest to the shift, at least `count` of them, that are orthogonal to those known.
  std::vector<RitzPair> nearest(int count, const std::vector<RitzPair>& known) {
    const Handle<EPS, EPSDestroy> eps = make_eps(count, unknowns_.global_size() - std::ssize(known));
    std::vector<Vec> deflated;
    deflated.reserve(known.size());
    for (const RitzPair& pair : known) deflated.push_back(pair.vector);
    check(EPSSetDeflationSpace(eps, static_cast<PetscInt>(deflated.size()), deflated.data()));
    // Each search needs a new start: the last has no part in the eigenvectors that it missed.
    const OwnedVec start = random_vec();
    Vec initial = start;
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

  /// Adds what the linear solves have taken and left.
  void describe(Modes& modes) const {
    modes.iterations = iterations_;
    modes.solver = system_.solver();
    modes.round_off = round_off_;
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
    pick(system_.solve(load_of(unknowns_, constraints_, load)), x);
    iterations_ += system_.iterations();
    round_off_ = std::max(round_off_, system_.round_off());
  }

  Handle<EPS, EPSDestroy> make_eps(int count, GlobalId room) {
    Handle<EPS, EPSDestroy> eps;
    check(EPSCreate(unknowns_.comm(), eps.put()));
    check(EPSSetOptionsPrefix(eps, options_.prefix.c_str()));
    check(EPSSetOperators(eps, stiffness_matrix_, mass_matrix_));
    check(EPSSetProblemType(eps, EPS_GHEP));
    check(EPSSetTarget(eps, 0));
    check(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
    check(EPSSetDimensions(eps, count, static_cast<PetscInt>(std::min<GlobalId>(2 * count + 14, room)), PETSC_DEFAULT));
    check(EPSSetTolerances(eps, 1e-10, 300));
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
  LinearSystem system_;
  MassMatrix mass_;
  LinearMap weigh_ = [this](Vec x, Vec y) { pick_load(unknowns_, constraints_, mass_(field(x).coefficients()), y); };
  LinearMap stiffen_ = [this](Vec x, Vec y) { pick_load(unknowns_, constraints_, residual(shifted_, field(x)), y); };
  LinearMap invert_ = [this](Vec load, Vec x) { solve(load, x); };
  OwnedMat stiffness_matrix_, mass_matrix_;
  std::mt19937 random_{static_cast<unsigned>(rank(unknowns_.comm()))};
  int solves_ = 0, iterations_ = 0;
  double round_off_ = 0;
};

/// A Krylov space holds one eigenvector of a repeated eigenvalue, so search the rest until nothing there is wanted.
std::vector<RitzPair> lowest_pairs(ShiftInvert& map, int count, GlobalId size) {
  const auto nearer = [](const RitzPair& a, const RitzPair& b) { return std::abs(a.height) < std::abs(b.height); };
  // The last few vectors of a small problem leave no room for a second search; a complete basis needs none.
  std::vector<RitzPair> pairs = map.nearest(size <= 4 * count + 30 ? static_cast<int>(size) : count, {});
  for (bool missed = true; missed && std::ssize(pairs) < size;) {
    std::vector<RitzPair> more = map.nearest(1, pairs);
    missed = std::abs(more[0].height) < std::abs(pairs[count - 1].height) * (1 - 1e-10);
    std::ranges::move(more, std::back_inserter(pairs));
    std::ranges::stable_sort(pairs, nearer);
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

Modes detail::lowest_modes(const Pencil& pencil, const Space& space, int count, const SolveOptions& options) {
  const Constraints constraints(pencil.shifted(), space);
  Modes modes;
  modes.dofs = constraints.free_count();
  if (count < 1 || count > modes.dofs)
    throw InputError(
        fmt::format("the count of eigenvalues is {}; it must be at least 1 and at most the {} unknowns of the "
                    "space, so raise the degree or refine the mesh for more",
                    count, modes.dofs));
  start_slepc();
  ShiftInvert map(pencil, space, constraints, options, count);
  for (const RitzPair& pair : lowest_pairs(map, count, modes.dofs)) {
    if (pair.height <= 0)
      throw NumericalError(
          fmt::format("the eigenvalue {:g} lies below the shift {:g}, so lower ones may have been missed",
                      pencil.shift() + pair.height, pencil.shift()));
    modes.eigenvalues.push_back(pencil.shift() + pair.height);
    choose_sign(modes.fields.emplace_back(map.field(pair.vector)));
  }
  map.describe(modes);
  return modes;
}

Modes lowest_modes(const Problem& problem, const Problem& mass, const Space& space, int count,
                   const SolveOptions& options) {
  return lowest_modes(Pencil(problem, mass, space), space, count, options);
}

}  // namespace lobatto
