#include <lobatto/core/formula/program.hpp>

#include <algorithm>
#include <cmath>

#include <lobatto/core/error.hpp>
#include <lobatto/core/pack.hpp>

// glibc has vector versions of these functions, but declares them only under -ffast-math, which gives up NaN.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define LOBATTO_VECTOR_FUNCTION extern "C" __attribute__((simd("notinbranch"))) double
LOBATTO_VECTOR_FUNCTION sin(double) noexcept;
LOBATTO_VECTOR_FUNCTION cos(double) noexcept;
LOBATTO_VECTOR_FUNCTION exp(double) noexcept;
LOBATTO_VECTOR_FUNCTION log(double) noexcept;
LOBATTO_VECTOR_FUNCTION pow(double, double) noexcept;
#if __GLIBC_PREREQ(2, 35)
LOBATTO_VECTOR_FUNCTION tan(double) noexcept;
LOBATTO_VECTOR_FUNCTION asin(double) noexcept;
LOBATTO_VECTOR_FUNCTION acos(double) noexcept;
LOBATTO_VECTOR_FUNCTION atan(double) noexcept;
LOBATTO_VECTOR_FUNCTION atan2(double, double) noexcept;
LOBATTO_VECTOR_FUNCTION sinh(double) noexcept;
LOBATTO_VECTOR_FUNCTION cosh(double) noexcept;
LOBATTO_VECTOR_FUNCTION tanh(double) noexcept;
#endif
#endif

namespace lobatto::detail {
namespace {

constexpr int batch = 128;
/// Batches are padded to whole vectors, since a scalar remainder would round differently.
constexpr int widest_vector = 8;

double product(double a, double b) {
  const double p = a * b;
  return p != p && (a == 0 ? 0 : b) == 0 ? 0 : p;
}

/// Calls `use` with the function of (a, b, c) that the operation stands for.
template <class Use>
void with_function(Operation operation, Use use) {
  using R = double;
  // clang-format off
  switch (operation) {
    case Operation::sin:        return use([](R a, R, R) { return std::sin(a); });
    case Operation::cos:        return use([](R a, R, R) { return std::cos(a); });
    case Operation::tan:        return use([](R a, R, R) { return std::tan(a); });
    case Operation::asin:       return use([](R a, R, R) { return std::asin(a); });
    case Operation::acos:       return use([](R a, R, R) { return std::acos(a); });
    case Operation::atan:       return use([](R a, R, R) { return std::atan(a); });
    case Operation::sinh:       return use([](R a, R, R) { return std::sinh(a); });
    case Operation::cosh:       return use([](R a, R, R) { return std::cosh(a); });
    case Operation::tanh:       return use([](R a, R, R) { return std::tanh(a); });
    case Operation::exp:        return use([](R a, R, R) { return std::exp(a); });
    case Operation::log:        return use([](R a, R, R) { return std::log(a); });
    case Operation::sqrt:       return use([](R a, R, R) { return std::sqrt(a); });
    case Operation::abs:        return use([](R a, R, R) { return std::abs(a); });
    case Operation::floor:      return use([](R a, R, R) { return std::floor(a); });
    case Operation::add:        return use([](R a, R b, R) { return a + b; });
    case Operation::subtract:   return use([](R a, R b, R) { return a - b; });
    case Operation::multiply:   return use([](R a, R b, R) { return product(a, b); });
    case Operation::divide:     return use([](R a, R b, R) { return a / b; });
    case Operation::power:      return use([](R a, R b, R) { return std::pow(a, b); });
    case Operation::atan2:      return use([](R a, R b, R) { return std::atan2(a, b); });
    case Operation::min:        return use([](R a, R b, R) { return b != b ? b : std::min(a, b); });
    case Operation::max:        return use([](R a, R b, R) { return b != b ? b : std::max(a, b); });
    case Operation::less:       return use([](R a, R b, R) { return a < b ? 1.0 : 0.0; });
    case Operation::less_equal: return use([](R a, R b, R) { return a <= b ? 1.0 : 0.0; });
    case Operation::equal:      return use([](R a, R b, R) { return a == b ? 1.0 : 0.0; });
    case Operation::select:     return use([](R a, R b, R c) { return a != 0 ? b : c; });
    default:                    throw InputError("a stored formula holds an unknown operation");
  }
  // clang-format on
}

void apply_to_batch(Operation operation, int count, const double* a, const double* b, const double* c, double* result) {
  with_function(operation, [=](auto function) {
#pragma omp simd simdlen(pack_size)
    for (int i = 0; i < count; ++i) result[i] = function(a[i], b[i], c[i]);
  });
}

void load(std::span<const Point> points, int axis, int padded, double* result) {
  for (std::size_t i = 0; i < points.size(); ++i) result[i] = points[i][axis];
  std::fill(result + points.size(), result + padded, points.back()[axis]);
}

}  // namespace

double apply(Operation operation, double a, double b, double c) {
  double result = 0;
  with_function(operation, [&](auto function) { result = function(a, b, c); });
  return result;
}

FormulaProgram::FormulaProgram(std::vector<FormulaNode> nodes, std::vector<int> results)
    : nodes_(std::move(nodes)), results_(std::move(results)), register_of_(nodes_.size()) {
  const int size = static_cast<int>(nodes_.size());
  if (results_.empty()) results_ = {size - 1};
  std::vector<int> last_use(size, -1);
  for (int n = 0; n < size; ++n) {
    for (int k = 0; k < operand_count(nodes_[n].operation); ++k) last_use[nodes_[n].operands[k]] = n;
    uses_normal_ = uses_normal_ || nodes_[n].operation == Operation::normal;
    if (nodes_[n].operation == Operation::variable)
      highest_variable_ = std::max(highest_variable_, static_cast<int>(nodes_[n].value));
  }
  for (const int result : results_) last_use[result] = size;
  std::vector<int> vacant;
  for (int n = 0; n < size; ++n) {
    for (int k = 0; k < operand_count(nodes_[n].operation); ++k) {
      const int operand = nodes_[n].operands[k];
      if (last_use[operand] != n) continue;
      vacant.push_back(register_of_[operand]);
      last_use[operand] = -1;
    }
    if (vacant.empty()) vacant.push_back(register_count_++);
    register_of_[n] = vacant.back();
    vacant.pop_back();
  }
}

bool FormulaProgram::uses_variable(int number) const {
  return number <= highest_variable_ && std::ranges::any_of(nodes_, [&](const FormulaNode& node) {
           return node.operation == Operation::variable && node.value == number;
         });
}

void FormulaProgram::evaluate(std::span<const Point> x, std::span<const Point> normals, std::span<double> values,
                              ConstDenseView variables) const {
  evaluate(x, normals, DenseView{values.data(), 1, static_cast<int>(x.size()), 1}, variables);
}

void FormulaProgram::evaluate(std::span<const Point> x, std::span<const Point> normals, DenseView values,
                              ConstDenseView variables) const {
  if (highest_variable_ >= variables.columns) {
    throw InputError(uses_variable(solution_variable)
                         ? "a formula uses the solution u, which only the materials and fluxes of a ScalarEquation may"
                         : "a formula uses the time t, which only evolve() sets; fix it by Formula::at()");
  }
  if (uses_normal_ && normals.size() < x.size()) {
    throw InputError("a formula uses the normal nx, ny or nz, which exists only on a boundary");
  }
  struct alignas(64) Register {
    double values[batch];
  };
  thread_local std::vector<Register> scratch;
  if (static_cast<int>(scratch.size()) < register_count_) scratch.resize(register_count_);
  const auto at = [this, registers = scratch.data()](std::size_t node) { return registers[register_of_[node]].values; };

  for (std::size_t first = 0; first < x.size(); first += batch) {
    const int count = static_cast<int>(std::min<std::size_t>(batch, x.size() - first));
    const int padded = (count + widest_vector - 1) / widest_vector * widest_vector;
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      const auto& [operation, operands, value] = nodes_[n];
      if (operand_count(operation) > 0) {
        apply_to_batch(operation, padded, at(operands[0]), at(operands[1]), at(operands[2]), at(n));
      } else if (operation == Operation::constant) {
        std::fill_n(at(n), padded, value);
      } else if (operation == Operation::variable) {
        const auto given = variables.column(static_cast<int>(value)).subspan(first, count);
        std::fill(std::ranges::copy(given, at(n)).out, at(n) + padded, given.back());
      } else {
        load((operation == Operation::normal ? normals : x).subspan(first, count), static_cast<int>(value), padded,
             at(n));
      }
    }
    for (int r = 0; r < std::ssize(results_); ++r) {
      const double* const result = at(results_[r]);
      for (int q = 0; q < count; ++q) values(r, static_cast<int>(first) + q) = result[q];
    }
  }
}

}  // namespace lobatto::detail
