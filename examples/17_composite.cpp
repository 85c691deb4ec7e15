// The effective stiffness of a square array of glass fibres in epoxy, from one periodic cell. Moduli are in GPa.
#include <cstdio>
#include <numbers>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const double f = 0.4, radius = std::sqrt(f / std::numbers::pi);  // The fibres lie along z, and fill the share f.
  MeshData data;                                                   // Four prisms of glass, and four bricks round them.
  for (const double z : {-0.5, 0.5}) {
    data.points.push_back({0, 0, z});
    for (const double a : {radius / std::sqrt(2), 0.5})
      data.points.insert(data.points.end(), {{a, a, z}, {-a, a, z}, {-a, -a, z}, {a, -a, z}});
  }
  for (Index i = 1, j = 2; i <= 4; j = ++i % 4 + 1) {
    data.pieces.push_back({Shape::prism, {0, i, j, 9, i + 9, j + 9}});
    data.pieces.push_back({Shape::hexahedron, {i, i + 4, j + 4, j, i + 9, i + 13, j + 13, j + 9}});
  }
  const Formula wall = Formula::parse("x^2 + y^2 - 0.4/pi");
  Mesh mesh = Mesh(data).with_group("glass", Mesh::Among::cells, [&](const Point& x) { return wall(x) < 1e-9; });
  mesh =
      mesh.with_group("wall", Mesh::Among::interior_facets, [&](const Point& x) { return std::abs(wall(x)) < 1e-9; });
  const std::string axes[] = {"x", "y", "z"};
  for (int i = 0; i < 3; ++i) {
    mesh = mesh.with_group("+" + axes[i], Mesh::Among::boundary_facets, [=](const Point& x) { return x[i] > 0.499; });
    mesh = mesh.with_group("-" + axes[i], Mesh::Among::boundary_facets, [=](const Point& x) { return x[i] < -0.499; });
  }

  mesh = periodic(mesh.with_surfaces({{"wall", wall}}), {{"+x", "-x"}, {"+y", "-y"}, {"+z", "-z"}});
  const Elasticity composite{.material = {.young = 3.5, .poisson = 0.35},
                             .regions = {{"glass", {.young = 72.0, .poisson = 0.2}}}};
  const std::pair<int, int> strains[] = {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}};
  double c[6][6];
  for (int row = 0; const auto& [i, j] : strains) {
    Problem cell = make_problem(composite, mesh);
    cell.prescribe_jump("+" + axes[j], 1.0, i);  // The mean of du_i/dx_j is 1.
    const Result result = adapt(cell, Space(mesh, 2), {.tolerance = 1e-3});
    for (int column = 0; const auto& [k, l] : strains)  // The mean stress is the force on a side.
      c[row][column++] = boundary_flux("+" + axes[l], k)(cell, result.solution);
    for (const double entry : c[row++]) std::printf("%9.4f", entry);
    std::puts("");
  }

  // Rayleigh's series gives the modulus of shear along the fibres.
  const double glass = 72 / 2.4, epoxy = 3.5 / 2.7, t = (glass + epoxy) / (glass - epoxy), f4 = std::pow(f, 4);
  const double rest = 0.305827 * f4 * t / (t * t - 1.402958 * f4 * f4) + 0.013362 * f4 * f4 / t;
  const double shear = epoxy * (1 + 2 * f / (t - f - rest));
  std::printf("C44 is %.6f, and by the series %.6f\n", c[3][3], shear);
  return std::abs(c[3][3] / shear - 1) < 1e-5 && std::abs(c[0][2] / c[2][0] - 1) < 1e-5 ? 0 : 1;
}
