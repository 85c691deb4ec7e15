#include <algorithm>

#include <lobatto/assembly/assemble.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/estimate/error_norms.hpp>
#include <lobatto/physics/fracture.hpp>
#include <support/samples.hpp>

#include "physics/bodies.hpp"

namespace lobatto::testing {
namespace {

/// A symmetric matrix with a dominant diagonal and no zero.
std::vector<Coefficient> anisotropic(int size) {
  std::vector<Coefficient> entries;
  for (int i = 0; i < size; ++i)
    for (int j = 0; j < size; ++j) entries.emplace_back(i == j ? 3.0 + (i * size + j) / 10.0 : 1.0 / (2 + i + j));
  return entries;
}

std::vector<Coefficient> isotropic(double lambda, double mu) {
  std::vector<Coefficient> entries;
  for (int i = 0; i < 6; ++i)
    for (int j = 0; j < 6; ++j)
      entries.emplace_back((i < 3 && j < 3 ? lambda : 0) + (i != j ? 0 : i < 3 ? 2 * mu : mu));
  return entries;
}

/// One cell of a shape, with no two sides parallel.
Mesh skewed_cell(Shape shape) {
  const ReferenceCell& reference = reference_cell(shape);
  std::vector<Point> points = reference.vertices;
  std::vector<Index> nodes;
  for (Point& x : points) {
    x = x + 0.2 * Point{x[0] * x[1] + 1, x[0] * x[2] - x[0], (reference.dimension - 2) * x[1] * x[2]};
    nodes.push_back(static_cast<Index>(nodes.size()));
  }
  return Mesh(data_of(reference.dimension, points, {nodes}), MPI_COMM_SELF);
}

int nullity(const Elasticity& body, const Mesh& mesh, int degree) {
  const Space space(mesh, degree);
  Assembler assembler(make_problem(body, mesh), space);
  Dense matrix = assembler.system(0, Field(space, mesh.dimension())).matrix;
  const std::vector<double> values = detail::symmetric_eigen(matrix);
  return static_cast<int>(std::ranges::count_if(values, [&](double value) { return value < 1e-12 * values.back(); }));
}

TEST(Elasticity, TheNullSpaceOfACellIsItsRigidMotions) {
  for (const Shape shape : std::span(samples::shapes).subspan(1)) {
    const Mesh mesh = skewed_cell(shape);
    const int d = mesh.dimension();
    const Elasticity body = unit_body(d == 2 ? Model::plane_strain : Model::solid);
    const Problem problem = make_problem(body, mesh);
    for (const int degree : {1, 2, 4}) {
      EXPECT_EQ(nullity(body, mesh, degree), d == 2 ? 3 : 6) << to_string(shape) << degree;
      if (d == 2) {
        EXPECT_EQ(nullity(unit_body(Model::axisymmetric), mesh, degree), 1);
      }
      for (const Problem::Motion& motion : problem.motions()) {
        Field u(Space(mesh, degree), d);
        for (int i = 0; i < mesh.first_entity(1) * d; ++i)
          u.coefficients()[i] = motion.offset[i % d] + dot(motion.slope[i % d], mesh.position(i / d));
        for (const double force : residual(problem, u)) ASSERT_NEAR(force, 0, 1e-13) << motion.name;
      }
    }
  }
}

TEST(Elasticity, ExactDataReproducesAPolynomialInEveryModel) {
  for (const Model model : {Model::plane_stress, Model::plane_strain, Model::axisymmetric, Model::solid}) {
    const int d = model == Model::solid ? 3 : 2;
    const Mesh mesh = samples::box(d == 3 ? Shape::prism : Shape::triangle, 2);
    for (const bool is_isotropic : {true, false}) {
      Elasticity body{model,
                      {.young = formula("1 + y"),
                       .poisson = 0.3,
                       .exact_body_force = true,
                       .expansion = 0.1,
                       .temperature = formula("x + y")}};
      if (!is_isotropic) body.material.stiffness = anisotropic(model == Model::plane_stress ? 3 : 6);
      if (model == Model::plane_stress) body.material.thickness = formula("2 + x");
      body.exact = {formula("x^2 + x*y"), formula("y^2 - x^2 + z*y"), formula("x*z + y")};
      body.exact.resize(d);
      body.boundaries = {{"ymin"},
                         {.on = "*", .exact_traction = true, .pressure = 1.0, .spring = {2.0}, .normal_spring = 3.0}};
      std::ranges::copy(body.exact, body.boundaries[0].value.begin());
      const Problem problem = make_problem(body, mesh);
      EXPECT_LT(error_norms(problem, solve(problem, Space(mesh, 2)).field, body.exact).h1.relative, 1e-10)
          << static_cast<int>(model) << is_isotropic;
    }
  }
}

TEST(Elasticity, AHeatedBarUnderTensionFollowsHookesLaw) {
  // The model, the stress across the plane, and the strain along y, for sigma_xx = 2 and a thermal strain of 0.5.
  const std::vector<std::tuple<Model, double, double>> cases{
      {Model::plane_stress, 0, -0.1}, {Model::plane_strain, 0.1, -0.13}, {Model::solid, 0, -0.1}};
  for (const auto& [model, across, strain] : cases) {
    const Mesh mesh = samples::box(model == Model::solid ? Shape::pyramid : Shape::quadrilateral, 1);
    for (const bool as_matrix : {false, true}) {
      Elasticity body{model, {.young = 1.0, .poisson = 0.3, .expansion = 0.1, .temperature = 5.0}};
      if (as_matrix) body.material.stiffness = isotropic(0.3 / 1.3 / 0.4, 1 / 2.6);
      body.boundaries = {sliding("xmin", 0), sliding("ymin", 1), {.on = "xmax", .pressure = -2.0}};
      const Problem problem = make_problem(body, mesh);
      const Field u = solve(problem, Space(mesh, 2)).field;
      const Point x{0.5, 0.5, model == Model::solid ? 0.5 : 0};
      EXPECT_NEAR(stress(body, x, 0, 0)(problem, u), 2, 1e-10);
      EXPECT_NEAR(stress(body, x, 2, 2)(problem, u), across, 1e-10);
      EXPECT_NEAR(von_mises(body, x)(problem, u), std::sqrt(4 - 2 * across + across * across), 1e-10);
      EXPECT_NEAR(point_gradient(x, 1, 1)(problem, u), strain, 1e-10);
      EXPECT_LT(derivative_defect(von_mises(body, {0.2, 0.4}), problem, u), 1e-6);
    }
  }
}

TEST(Elasticity, ASpinningCylinderHasItsStressOnTheAxis) {
  const Mesh mesh = samples::box(Shape::quadrilateral, 2);
  Elasticity body = unit_body(Model::axisymmetric);
  body.material.body_force = {formula("x"), 0.0};
  body.boundaries = {sliding({"ymin", "ymax"}, 1)};
  const Problem problem = make_problem(body, mesh);
  const Field u = solve(problem, Space(mesh, 3)).field;
  for (const int axis : {0, 2}) EXPECT_NEAR(stress(body, {0, 0.3}, axis, axis)(problem, u), (3 - 0.6) / 0.7 / 8, 1e-11);
  EXPECT_NEAR(reaction("ymax", 1)(problem, u), 0.3 * pi / 2, 1e-11);

  const std::array<Point, 1> reference{Point{}};
  FieldSamples samples;
  MappedPoints mapped;
  const auto data = stress_data(body, problem, mesh);
  for (Index cell = 0; cell < mesh.owned_cell_count(); ++cell) {
    u.sample(cell, reference, samples);
    mesh.map(cell, reference, mapped);
    std::array<double, 6> sigma{};
    data[0].evaluate({&mesh, cell, reference, mapped.positions}, samples, sigma);
    EXPECT_NEAR(sigma[2], (2.4 - 1.6 * std::pow(mapped.positions[0][0], 2)) / 0.7 / 8, 1e-11);
  }
}

TEST(Elasticity, ReactionsOfSupportsAndSpringsBalanceTheLoadsOnEachThickness) {
  const Mesh mesh = with_cells(samples::box(Shape::triangle, 4), "thick", "x > 0.49");
  Elasticity body{Model::plane_stress, {.young = 1.0, .poisson = 0.3, .thickness = 0.1, .body_force = {0.0, -2.0}}};
  body.regions = {{"thick", body.material}};
  body.regions[0].material.thickness = 0.3;
  body.boundaries = {clamped("xmin", 2),
                     sliding("ymin", 1),
                     {.on = "xmax", .spring = {1.0}},
                     {.on = {"ymax", "ymin"}, .traction = {1.0, -3.0}}};
  const Problem problem = make_problem(body, mesh);
  const Field u = solve(problem, Space(mesh, 2)).field;
  for (const int axis : {0, 1}) {
    double total = 0;
    for (const char* side : {"xmin", "ymin", "xmax"}) total += reaction(side, axis)(problem, u);
    EXPECT_NEAR(total, axis == 0 ? -0.4 : 1.6, 1e-11);
    EXPECT_NEAR(reaction("ymax", axis)(problem, u), 0, 1e-12);
    EXPECT_NEAR(reaction("xmax", axis)(problem, u), -0.3 * facet_integral("xmax", axis)(problem, u), 1e-12);
  }
}

TEST(Elasticity, AWedgeBetweenInclinedPlanesOfSymmetryIsUniformlyCompressed) {
  Mesh mesh(data_of(2, {{0, 0}, {2, 0}, {2, 1}, {1, 0}, {1, 0.5}}, {{0, 3, 4}, {3, 1, 2, 4}}));
  mesh = with_facets(with_facets(mesh, "slope", "near(x, 2*y)"), "floor", "near(y, 0)");
  mesh = with_facets(mesh, "end", "near(x, 2)");
  Elasticity body = unit_body(Model::plane_stress);
  body.boundaries = {{.on = {"slope", "floor"}, .symmetry = true}, {.on = "end", .pressure = 1.0}};
  const Problem problem = make_problem(body, mesh);
  const Field u = solve(problem, Space(mesh, 3)).field;
  EXPECT_LT(error_norms(problem, u, {formula("-0.7*x"), formula("-0.7*y")}).h1.relative, 1e-11);
  EXPECT_NEAR(reaction("slope", 0)(problem, u), 1, 1e-11);
  EXPECT_NEAR(reaction("slope", 1)(problem, u), -2, 1e-11);
}

TEST(Elasticity, TheLShapedPanelHasItsStrainEnergy) {
  const double c = std::sqrt(0.5), exponent = 0.54448373678246393;
  const Mesh mesh(data_of(2, {{0, 0}, {-c, -c}, {0, -2 * c}, {c, -c}, {2 * c, 0}, {c, c}, {0, 2 * c}, {-c, c}},
                          {{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 6}, {0, 6, 7}}));
  const FormulaContext context{{{"l", "0.54448373678246393"},
                                {"q", "0.54307557883673647*(l + 1)"},
                                {"t", "atan2(y, x)"},
                                {"size", "1.3*(x^2 + y^2)^(l/2)"}}};
  Elasticity body = unit_body(Model::plane_strain);
  body.exact = {Formula::parse("size*((1.8 - q)*cos(l*t) - l*cos((l - 2)*t))", context),
                Formula::parse("size*((1.8 + q)*sin(l*t) + l*sin((l - 2)*t))", context)};
  body.boundaries = {{.on = "*", .exact_traction = true}};
  const Solution solution = solve(make_problem(body, mesh), Space(mesh, 9, singular_at({{0, 0}}, exponent)));
  EXPECT_NEAR(solution.energy / 2, 4.15454423, 1e-7);
}

TEST(Elasticity, ErrorsNameTheKey) {
  const Mesh mesh = samples::box(Shape::triangle, 2);
  const auto refused = [&](Model model, const Elasticity::Material& material, const std::string& words) {
    return test::is_refused(
        [&] {
          solve(make_problem({model, material, {}, {clamped("*", 2)}}, mesh), Space(mesh, 1));
        },
        words);
  };
  EXPECT_TRUE(refused(Model::plane_strain, {.young = 1.0, .poisson = 0.5}, "poisson is 0.5"));
  EXPECT_TRUE(refused(Model::plane_strain, {.young = -1.0}, "young is -1"));
  EXPECT_TRUE(refused(Model::plane_strain, {.stiffness = isotropic(-1, 1)}, "not positive definite"));
  EXPECT_TRUE(refused(Model::plane_strain, {.stiffness = anisotropic(3)}, "6 x 6"));
  EXPECT_TRUE(refused(Model::axisymmetric, {.young = 1.0, .thickness = 2.0}, "thickness"));
  EXPECT_TRUE(refused(Model::solid, {.young = 1.0}, "dimension 3"));
  EXPECT_TRUE(test::is_refused([&] { make_mass(unit_body(Model::plane_stress), mesh); }, "density"));
  EXPECT_TRUE(test::is_refused([] { energy_release_rate(unit_body(Model::solid), {}); }, "not supported"));
}

}  // namespace
}  // namespace lobatto::testing
