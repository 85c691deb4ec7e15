#include <lobatto/lobatto.hpp>

using namespace lobatto;

// The arguments are what the fragments take as given.
void fragments(MPI_Comm comm, Mesh mesh, const Space& space, const Field& field, const Problem& problem,
               const Problem& mass, const Result& result, Index cell, std::span<const double> indicators,
               double threshold) {
{
Problem problem;  // The integral of flux . grad v + source v vanishes for every v.
problem.domain([](auto, auto, auto grad_u) { return Terms{grad_u, -1.0}; }, {.linear = true});
problem.prescribe("*", 0.0);
const Result result = adapt(problem, Space(mesh, 2), {.tolerance = 1e-4});
write_vtk("poisson", result.solution);
}
{
lobatto::check_certifiable(problem, space);            // optional: refuses before any solve
lobatto::Bound b = lobatto::bound(problem, field);     // b.error.absolute, b.error.relative, b.cells
}
{
lobatto::save_checkpoint("u.h5", result.solution, "any text of yours");
auto [field, text] = lobatto::load_checkpoint("u.h5", comm);
auto better = lobatto::adapt(problem, field, {.tolerance = 1e-9});

lobatto::save_mesh("mesh.h5", mesh);
auto same = lobatto::load_mesh("mesh.h5", comm);   // also reads the mesh of a checkpoint
}
{
lobatto::Design design;
design.nodes = {{Shape::line, 3, {{0.2, 0, 0}, {0.55, 0, 0}}},   // on every edge of degree 3
                {Shape::triangle, 3, {{0.2, 0.5, 0}}}};          // in every triangle of degree 3
lobatto::SpaceOptions options{.family = Family::lagrange, .design = std::make_shared<lobatto::Design>(design)};
lobatto::Space space(mesh, 3, options);
std::vector<Point> points = lobatto::nodes(space.element(cell));  // in reference coordinates
}
{
const Formula circle = Formula::parse("x^2 + y^2 - 1");
mesh = mesh.with_surfaces({{"hole", circle}});   // all surfaces at once, before refinement
}
{
lobatto::MeshData data;
data.points = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
data.groups = {{"wall", 1, 1}};                                // name, number, dimension
data.pieces = {{lobatto::Shape::quadrilateral, {0, 1, 2, 3}},  // nodes in Gmsh's order
               {lobatto::Shape::line, {0, 1}, {0}}};           // a facet in group 0
const lobatto::Mesh mesh(data, comm);                          // rank 0's data, partitioned
}
{
const Functional goal = over_cells("core", [](auto x, auto u, auto grad_u) { return u * u; });
const Result result = adapt(problem, space, {.tolerance = 1e-8, .estimator = goal_estimator(goal)});
const double value = goal(result.problem, result.solution);
const double error = result.steps.back().estimate->absolute;
}
{
Modes modes;
const Result result = adapt_modes(problem, mass, space, 6, modes, {.strategy = Strategy::hp, .tolerance = 1e-5});
// modes.eigenvalues[i] lies about modes.errors[i] above the exact one.
}
{
lobatto::Mesh fine = lobatto::refine(mesh, 2);  // Every cell, twice.
lobatto::Mesh local = lobatto::refine(mesh, [&](lobatto::Index cell) { return indicators[cell] > threshold; });
lobatto::Mesh fans = lobatto::triangulate_around(mesh, {{0, 0, 0}});  // For singular elements.
auto result = lobatto::adapt(problem, lobatto::Space(mesh, 2), {.strategy = lobatto::Strategy::hp});
}
{
const Elasticity body{.model = Elasticity::Model::plane_stress,
                      .material = {.young = 210e3, .poisson = 0.3, .thickness = 0.1},
                      .boundaries = {{.on = "left", .value = {0.0, 0.0}}, {.on = "right", .pressure = -10.0}}};
const Result result = adapt(make_problem(body, mesh), Space(mesh, 2), {.tolerance = 1e-4});
const double peak = von_mises(body, {2, 0})(result.problem, result.solution);
write_vtk("u", result.solution, {.point_data = stress_data(body, result.problem, result.solution.mesh())});
}
}

int main(int argc, char** argv) {
const Runtime runtime(argc, argv);
const Mesh mesh = box_mesh({.shape = Shape::triangle, .divisions = {4, 4}});
Problem problem;  // -div((1 + u^2) grad u) = f
problem.domain([](auto x, auto u, auto grad_u) { return Terms{(1 + u * u) * grad_u, -x.coefficient(0)}; },
               {.coefficients = {Formula::parse("10 * sin(pi * x)")}});
problem.boundary("xmax", [](auto, auto u, auto) { return Terms{0.0, 3 * u}; });
problem.prescribe("xmin", 0.0);
const Solution once = solve(problem, Space(mesh, 3));
const Result result = adapt(problem, once.field, {.strategy = Strategy::hp, .tolerance = 1e-4});
if (result.status != Status::converged) throw Error(result.reason);
const double middle = result.solution({0.5, 0.5});
std::vector<int> degrees(mesh.entity_count(), 2);
if (mesh.owned_cell_count() > 0) degrees[mesh.cell_entities(0)[3]] = 6;  // The first edge of a triangle.
const Space space(mesh, degrees, {.family = Family::orthogonal});
Assembler assembler(problem, space);
const Field state = interpolate(space, once.field);
for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
  const Tabulation table = tabulate(space.element(cell), quadrature(Shape::triangle, 4).points);
  const CellSystem& system = assembler.system(cell, state);
  if (system.matrix.rows() != table.table.columns()) return 1;
}
const PetscSystem system(problem, state);
if (system.matrix() == nullptr || system.rhs() == nullptr) return 1;
const auto left_half = [](const Problem& posed, const Field& u) {
  Estimate estimated = estimate(posed, u);
  for (Index entity = 0; entity < u.mesh().entity_count(); ++entity)
    if (u.mesh().position(u.mesh().entity_vertices(entity)[0])[0] > 0.5) estimated.entities[entity] = {};
  return estimated;
};
const Result steered = adapt(problem, once.field, {.max_steps = 3, .estimator = left_half});
return std::abs(steered.solution({0.5, 0.5}) - middle) < 1e-3 ? 0 : 1;
}
