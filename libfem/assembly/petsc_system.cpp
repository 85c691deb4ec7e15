#include <lobatto/assembly/petsc_system.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/assembly/field_rows.hpp>
#include <lobatto/assembly/means.hpp>
#include <lobatto/assembly/sparse_matrix.hpp>
#include <lobatto/core/error.hpp>

namespace lobatto {

using namespace detail;

namespace {

std::vector<Index> owned_unknowns(const Layout& layout) {
  std::vector<Index> unknowns;
  for (Index entity = 0; entity < layout.space().mesh().entity_count(); ++entity)
    for (Index i = layout.first(entity); layout.space().mesh().owns(entity) && i < layout.first(entity + 1); ++i)
      unknowns.push_back(i);
  return unknowns;
}

void require_size(MPI_Comm comm, Vec vec, std::size_t expected) {
  PetscInt size = 0;
  check(VecGetLocalSize(vec, &size));
  collectively(comm, [&] {
    if (static_cast<std::size_t>(size) != expected)
      throw InputError(
          fmt::format("a Vec has {} entries on a rank that owns {} unknowns; that of a Field holds all of them, and "
                      "that of a PetscSystem the free ones",
                      size, expected));
  });
}

Constraints constraints_of(const Problem& problem, const Field& state) {
  if (state.components() != problem.components())
    throw InputError(
        fmt::format("the state has {} components and the problem {}", state.components(), problem.components()));
  Constraints constraints(problem, state.space());
  pin_means(problem, state, constraints);
  return constraints;
}

}  // namespace

Vec to_vec(const Field& field) {
  const std::vector<Index> unknowns = owned_unknowns(field.layout());
  Vec vec = nullptr;
  check(VecCreateMPI(field.mesh().comm(), static_cast<PetscInt>(unknowns.size()), PETSC_DETERMINE, &vec));
  std::ranges::transform(unknowns, VecEntries<double>(vec).begin(), [&](Index i) { return field.coefficients()[i]; });
  return vec;
}

void from_vec(Vec vec, Field& field) {
  const std::vector<Index> unknowns = owned_unknowns(field.layout());
  require_size(field.mesh().comm(), vec, unknowns.size());
  const VecEntries<const double> entries(vec);
  for (std::size_t k = 0; k < unknowns.size(); ++k) field.coefficients()[unknowns[k]] = entries[k];
  field.update_ghosts();
}

struct PetscSystem::Parts {
  Parts(Problem given, Field start)
      : problem(std::move(given)),
        state(std::move(start)),
        constraints(constraints_of(problem, state)),
        numbering(state.space(), problem.components(), state.mesh().dimension(),
                  [&](Index i) { return !constraints.is_fixed(i); }),
        rhs(numbering.make_vec()),
        index_sets(field_rows(numbering)) {
    constraints.impose(state);
    const CondensedSystem system(problem, state, constraints, numbering);
    matrix = assemble_sparse(system.matrices());
    numbering.pick_load(system.residual(), rhs);
    check(VecScale(rhs, -1));
  }

  Problem problem;
  Field state;
  Constraints constraints;
  Numbering numbering;
  OwnedVec rhs;
  std::vector<OwnedIs> index_sets;
  OwnedMat matrix;
};

PetscSystem::PetscSystem(const Problem& problem, const Space& space)
    : PetscSystem(problem, Field(space, problem.components())) {}
PetscSystem::PetscSystem(const Problem& problem, const Field& state)
    : parts_(std::make_unique<Parts>(problem, state)) {}
PetscSystem::~PetscSystem() = default;

Mat PetscSystem::matrix() const { return parts_->matrix; }
Vec PetscSystem::rhs() const { return parts_->rhs; }

IS PetscSystem::index_set(const std::string& field) const {
  std::string names;
  for (std::size_t f = 0; const FieldOptions& own : parts_->state.layout().fields()) {
    if (own.name == field) return parts_->index_sets[f];
    names += fmt::format("{}'{}'", f++ == 0 ? "" : ", ", own.name);
  }
  throw InputError(fmt::format("the space has no field '{}'; {}", field,
                               names.empty() ? "name its fields in SpaceOptions::fields" : "it has " + names));
}

std::vector<GlobalId> PetscSystem::rows() const {
  const Numbering& numbering = parts_->numbering;
  const OwnedVec numbers = numbering.make_vec();
  {
    const VecEntries<double> entries(numbers);
    std::iota(entries.begin(), entries.end(), 1.0 + sum_below(numbering.comm(), numbering.owned_size()));
  }
  std::vector<double> all(numbering.layout().size());
  numbering.put(numbers, all);
  numbering.layout().halo().update(std::span(all));
  std::vector<GlobalId> result;
  for (const double number : all) result.push_back(static_cast<GlobalId>(number) - 1);
  return result;
}

void PetscSystem::to_vec(const Field& field, Vec x) const {
  const Field& state = parts_->state;
  if (field.space() != state.space() || field.components() != state.components())
    throw InputError(
        "the field is not in the system's space, or has not its number of components; interpolate() it first");
  require_size(state.mesh().comm(), x, parts_->numbering.owned_size());
  std::vector<double> step(state.coefficients().size());
  std::ranges::transform(field.coefficients(), state.coefficients(), step.begin(), std::minus());
  shift_to_pins(parts_->problem, state.layout(), parts_->constraints, step);
  parts_->constraints.to_frames(step);
  parts_->numbering.pick(step, x);
}

Field PetscSystem::field(Vec x) const {
  require_size(parts_->state.mesh().comm(), x, parts_->numbering.owned_size());
  Field result(parts_->state.space(), parts_->state.components());
  const auto u = result.coefficients();
  parts_->numbering.put(x, u);
  result.update_ghosts();
  parts_->constraints.from_frames(u);
  std::ranges::transform(u, parts_->state.coefficients(), u.begin(), std::plus());
  remove_means(parts_->problem, result);
  return result;
}

}  // namespace lobatto
