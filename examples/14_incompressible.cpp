// Displacement with pressure: a thick tube of rubber, at a Poisson's ratio of 0.5, with a pressure of 1 inside.

#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  MeshData data;  // A quarter of the ring between the radii 1 and 2.
  const double s = std::sqrt(0.5);
  data.points = {{1, 0}, {2, 0}, {2 * s, 2 * s}, {s, s}, {0, 2}, {0, 1}};
  data.pieces = {{Shape::quadrilateral, {0, 1, 2, 3}}, {Shape::quadrilateral, {3, 2, 4, 5}}};
  const Formula inner = Formula::parse("sqrt(x^2 + y^2) - 1"), outer = inner - 1;
  const Mesh mesh = Mesh(data)
                        .with_group("inner", Mesh::Among::boundary_facets, [](Point x) { return norm(x) < 1.1; })
                        .with_group("outer", Mesh::Among::boundary_facets, [](Point x) { return norm(x) > 1.9; })
                        .with_group("x = 0", Mesh::Among::boundary_facets, [](Point x) { return x[0] == 0; })
                        .with_group("y = 0", Mesh::Among::boundary_facets, [](Point x) { return x[1] == 0; })
                        .with_surfaces({{"inner", inner}, {"outer", outer}});

  const FieldOptions pressure{.name = "pressure", .lower_by = 1, .continuity = Continuity::discontinuous};
  const Space space(refine(mesh), 2, {.fields = {{"displacement", 2}, pressure}});
  const double shear_modulus = 10;
  const auto rubber = [=](auto, auto, auto g, auto p, auto) {
    return std::tuple{Terms{shear_modulus * (g + transpose(g)) - p * identity, 0.0}, Terms{0.0, -trace(g)}};
  };
  Problem tube(3);
  tube.domain<2, 1>(rubber, {.constant_tangent = true});
  const auto load = [](auto x, auto...) { return std::tuple{Terms{0.0, x.normal}, Terms{}}; };
  tube.boundary<2, 1>("inner", load, {.linear = true});
  tube.prescribe("x = 0", 0.0, 0);
  tube.prescribe("y = 0", 0.0, 1);

  const Result result =
      adapt(tube, space, {.tolerance = 1e-7, .max_degree = 14, .field_tolerances = {{"pressure", 1e-6}}});
  if (result.status != Status::converged) throw Error(result.reason);

  // Lamé's solution has the radial displacement 2 / (3 shear_modulus r), and the pressure -1/3.
  const double u = result.solution({1, 0}, 0), p = result.solution({1, 1}, 2);
  std::printf("the bore widens by %.9f, at a pressure of %.8f\n", u, p);
  return std::abs(u * 1.5 * shear_modulus - 1) < 1e-7 && std::abs(3 * p + 1) < 1e-6 ? 0 : 1;
}
