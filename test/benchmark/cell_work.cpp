// Measures what a cell costs in one adaptive step, beside the weight that balancing gives it. The constants of
// step_microseconds() are fitted to this table.

#include <fmt/format.h>

#include <lobatto/lobatto.hpp>
#include <lobatto/space/cell_work.hpp>

#include "support.hpp"

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const std::array<std::tuple<Shape, Polynomials, int>, 5> kinds{{{Shape::triangle, Polynomials::trunk, 20},
                                                                  {Shape::quadrilateral, Polynomials::trunk, 24},
                                                                  {Shape::tetrahedron, Polynomials::trunk, 4},
                                                                  {Shape::hexahedron, Polynomials::trunk, 6},
                                                                  {Shape::hexahedron, Polynomials::tensor, 6}}};
  fmt::print("| cells | p | affine | microseconds | fit |\n|---|---|---|---|---|\n");
  for (const auto& [shape, polynomials, n] : kinds) {
    const Mesh box = box_mesh({shape, std::vector<GlobalId>(reference_cell(shape).dimension, n)});
    for (const bool affine : {true, false}) {
      // A variable coefficient needs quadrature just as a curved cell does.
      ScalarEquation equation{.material = {.diffusion = {Formula::parse(affine ? "1" : "1 + x*y")},
                                           .source = Formula::parse("sin(3*x + y)*exp(z)")},
                              .boundaries = {{"*", 0.0}}};
      const Problem problem = make_problem(equation, box);
      for (const int p : {2, 4, 6, 8}) {
        const Space space(box, p, {.polynomials = polynomials});
        const Method method = polynomials == Polynomials::tensor ? Method::multigrid : Method::bddc;
        const double seconds = benchmark::least_seconds(2, [&] {
          estimate(problem, solve(problem, space, {method, 1e-4}).field);
        });
        const int unknowns =
            tabulate(uniform_element(shape, p + 2, Family::orthogonal, polynomials), {}).table.columns();
        fmt::print("| {}{} | {} | {} | {:.0f} | {:.0f} |\n", to_string(shape),
                   polynomials == Polynomials::tensor ? ", tensor" : "", p, affine, 1e6 * seconds / box.cell_count(),
                   detail::step_microseconds(shape, shape == Shape::hexahedron && polynomials == Polynomials::tensor,
                                             unknowns, affine));
      }
    }
  }
}
