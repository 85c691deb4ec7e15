// Inside a cell: a degree for each entity, the shape functions, and an element matrix both by hand and by the
// assembler.
#include <cstdio>

#include <lobatto/lobatto.hpp>

using namespace lobatto;

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Mesh mesh = box_mesh({.shape = Shape::triangle, .divisions = {2, 2}}, MPI_COMM_SELF);
  Problem mass;
  mass.domain([](auto, auto u, auto) { return Terms{0.0, u}; }, {.linear = true});

  const Index cell = 0;
  std::vector<int> degrees(mesh.entity_count(), 2);
  degrees[mesh.cell_entities(cell)[3]] = 6;  // Three vertices come first, so this is an edge.
  const Space space(mesh, degrees, {.family = Family::orthogonal});

  const Quadrature& rule = quadrature(Shape::triangle, 12);
  const Tabulation shapes = tabulate(space.element(cell), rule.points);
  MappedPoints mapped;
  mesh.map(cell, rule, mapped);
  const auto integral = [&](int i, int j) {
    double sum = 0;
    for (int q = 0; q < rule.size(); ++q)
      sum += rule.weights[q] * std::abs(determinant(mapped.jacobians[q])) * shapes.value(q, i) * shapes.value(q, j);
    return sum;
  };

  Assembler assembler(mass, space);
  const Dense& matrix = assembler.system(cell, Field(space)).matrix;

  std::printf("the cell has %d shape functions\n", matrix.rows());
  for (int i = 0; i < matrix.rows(); ++i)
    for (int j = 0; j < matrix.columns(); ++j)
      if (!(std::abs(matrix(i, j) - integral(i, j)) < 1e-14)) return 1;
  return matrix.rows() == 3 + (5 + 1 + 1) + 10 ? 0 : 1;  // Of the vertices, the edges and the inside.
}
