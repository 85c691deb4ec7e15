// How close the kernels come to the machine's limits, which are measured in the same run. Prints a Markdown table.

#include <fmt/format.h>

#include <lobatto/algebra/matrix_free/matrix_free_system.hpp>
#include <lobatto/assembly/condensed_system.hpp>
#include <lobatto/core/blas.hpp>
#include <lobatto/lobatto.hpp>

#include "support.hpp"

using namespace lobatto;
using namespace lobatto::detail;
using namespace lobatto::benchmark;

namespace {

double dgemm_rate() {
  constexpr int n = 1000;
  const Dense a(n, n);
  Dense c(n, n);
  static const double seconds = least_seconds(40, [&] { multiply(1, a, Op::plain, a, Op::transposed, 0, c); });
  return 2.0 * n * n * n / seconds;
}

double read_rate() {
  Arena arena;
  const auto entries = arena.take<double>(std::size_t{1} << 26);
  std::ranges::fill(entries, 1);
  volatile double kept = 0;
  return static_cast<double>(entries.size_bytes()) / least_seconds(5, [&] {
           Pack sum{};
           for (std::size_t i = 0; i < entries.size(); i += pack_size) {
             prefetch_beyond(&entries[i], 1);
             sum += load(&entries[i]);
           }
           kept = total(sum);
         });
}

Problem laplace(bool variable) {
  Problem problem;
  problem.domain(
      [=](auto x, auto, auto grad_u) {
        return Terms{(variable ? 1 + x[0] : 1) * grad_u, 0.0};
      },
      {.linear = true, .constant_tangent = !variable});
  return problem;
}

void report(const std::string& kernel, double rate, double limit, const char* unit) {
  fmt::print("| {} | {:.1f} {} | {:.1f} | {:.0f}% |\n", kernel, rate / 1e9, unit, limit / 1e9, 100 * rate / limit);
}

void time_tetrahedra(int p, int divisions, bool variable) {
  const Field zero(Space(box_mesh({Shape::tetrahedron, {divisions, divisions, divisions}}), p));
  const Problem problem = laplace(variable);
  const Constraints constraints(problem, zero.space());
  const Numbering skeleton(zero.space(), 1, 2, [](Index) { return true; });
  std::optional<CondensedSystem> system;
  const double seconds = least_seconds(3, [&] { system.emplace(problem, zero, constraints, skeleton); });

  // Only the operations on one triangle of each symmetric matrix count.
  const double cells = zero.mesh().owned_cell_count(), inner = mode_count(Shape::tetrahedron, p, Polynomials::trunk);
  const double outer = system->matrices().matrix(0).size, n = inner + outer;
  const double forming = (variable ? 3 * quadrature(Shape::tetrahedron, 2 * p).size() : 9) * n * (n + 1);
  const double condensing = inner * (inner * inner / 3 + inner * outer + outer * outer);
  report(fmt::format("matrices and condensation, p = {}, {} coefficient", p, variable ? "variable" : "constant"),
         cells * (forming + condensing) / seconds, dgemm_rate(), "GFlop/s");
  if (variable) return;

  const OwnedVec x = skeleton.make_vec(), y = skeleton.make_vec();
  const double bytes = cells * (4 * outer * (outer + 1) + 4 * outer) + 16.0 * skeleton.size();
  report(fmt::format("stored operator, p = {}", p),
         bytes / least_seconds(5, [&] { system->matrices().multiply(x, y); }), read_rate(), "GB/s");
}

void time_hexahedra(int p, int divisions) {
  const Field zero(
      Space(box_mesh({Shape::hexahedron, {divisions, divisions, divisions}}), p, {.polynomials = Polynomials::tensor}));
  const Problem problem = laplace(true);
  const Constraints constraints(problem, zero.space());
  const MatrixFreeSystem system(problem, zero, constraints, {});
  std::vector<double> x(zero.coefficients().size(), 1), y(x.size());
  const double bytes = static_cast<double>(system.product().bytes() + 24 * x.size());
  report(fmt::format("matrix-free operator, p = {}", p),
         bytes / least_seconds(5, [&] { system.product().add_product(1, x, y); }), read_rate(), "GB/s");
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  fmt::print("| kernel | rate | limit | share |\n|---|---|---|---|\n");
  for (const bool variable : {false, true})
    for (const auto& [p, divisions] : {std::pair(6, 10), std::pair(8, 8), std::pair(10, 6)})
      time_tetrahedra(p, divisions, variable);
  time_hexahedra(4, 24);
  time_hexahedra(8, 12);
}
