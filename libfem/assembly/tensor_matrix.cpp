#include <lobatto/assembly/tensor_matrix.hpp>

#include <algorithm>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/pack.hpp>

namespace lobatto::detail {

void TensorMatrix::list(const CellValues& values, Orders orders) {
  terms_.clear();
  for (int k = orders.first; k <= orders.last; ++k)
    for (int l = orders.first; l <= orders.last; ++l)
      terms_.push_back({jet * k + l, {2 * (k == 1) + (l == 1), 2 * (k == 2) + (l == 2), 2 * (k == 3) + (l == 3)}});

  const ElementBasis& functions = values.functions();
  const auto modes = functions.basis->tensor_modes();
  functions_.clear();
  for (int i = 0; i < functions.size(); ++i)
    functions_.push_back({modes[functions.column[i]].index, i, functions.sign[i] * modes[functions.column[i]].sign});
}

void TensorMatrix::add_constant(const CellValues& values, const JetMatrix& tangent, Orders orders, bool symmetric,
                                Dense& matrix) {
  list(values, orders);
  std::erase_if(terms_, [&](const Term& term) {  // A box has no mixed terms, but for round-off.
    const int k = term.column / jet, l = term.column % jet;
    return std::pow(tangent[k][l], 2) <= 1e-30 * std::abs(tangent[k][k] * tangent[l][l]);
  });
  const Dense& integrals = values.line()->integrals;
  const int n = values.line()->modes;
  const bool solid = values.reference().dimension == 3;
  by_place_.assign(n * n * (solid ? n : 1), {});
  last_of_run_.assign(by_place_.size() / n, -1);
  for (const Function& f : functions_) {
    by_place_[f.index[0] + n * (f.index[1] + n * f.index[2])] = f;
    last_of_run_[f.index[1] + n * f.index[2]] = f.number;
  }
  neighbours_.resize(std::max<std::size_t>(neighbours_.size(), n));
  for (int k = 0; k < n; ++k) {
    neighbours_[k].clear();
    for (int i = 0; i < n; ++i)
      if (std::ranges::count(integrals.column(i + n * k), 0.0) < 4) neighbours_[k].push_back(i);
  }

  constexpr std::array flat{0};
  for (const Function& g : functions_) {
    const int first_row = symmetric ? g.number : 0;
    double* const column = matrix.column(g.number).data();
    for (const int z : solid ? std::span<const int>(neighbours_[g.index[2]]) : flat) {
      for (const int y : neighbours_[g.index[1]]) {
        if (last_of_run_[y + n * z] < first_row) continue;
        const Function* const run = &by_place_[n * (y + n * z)];
        for (const Term& term : terms_) {
          const double weight = g.sign * tangent[term.column / jet][term.column % jet] *
                                integrals(term.kinds[1], y + n * g.index[1]) *
                                (solid ? integrals(term.kinds[2], z + n * g.index[2]) : 1);
          if (weight == 0) continue;
          for (const int x : neighbours_[g.index[0]])
            if (run[x].number >= first_row)
              column[run[x].number] += weight * run[x].sign * integrals(term.kinds[0], x + n * g.index[0]);
        }
      }
    }
  }
}

void TensorMatrix::add_varying(const CellValues& values, const Dense& tangent, Orders orders, bool symmetric,
                               Dense& matrix) {
  list(values, orders);
  const LineTable& line = *values.line();
  const int last = values.reference().dimension - 1, q = line.points, n = line.modes, rest = tangent.rows() / q;
  over_last_axis_.resize(rest, n * n * static_cast<int>(terms_.size()));
  for (int t = 0; t < std::ssize(terms_); ++t)
    multiply(1, ConstDenseView{tangent.column(terms_[t].column).data(), rest, q, rest}, Op::plain,
             line.products.block(terms_[t].kinds[last] * q, 0, q, n * n), Op::plain, 0,
             over_last_axis_.block(0, t * n * n, rest, n * n));

  const auto run_of = [n](const Function& f) { return f.index[1] + n * f.index[2]; };
  std::ranges::sort(functions_, {}, run_of);
  const auto end_of = [&](auto run) {
    return std::find_if(run, functions_.end(), [&](const Function& f) { return run_of(f) != run_of(*run); });
  };
  const int length = line.products.rows();
  along_first_axis_.assign(length + pack_size, 0);
  for (auto columns = functions_.begin(); columns != functions_.end(); columns = end_of(columns)) {
    const auto columns_end = end_of(columns);
    for (auto rows = symmetric ? columns : functions_.begin(), rows_end = rows; rows != functions_.end();
         rows = rows_end) {
      rows_end = end_of(rows);
      sum_to_first_axis(line, last == 2, *rows, *columns);
      for (auto g = columns; g != columns_end; ++g) {
        for (auto f = symmetric && rows == columns ? g : rows; f != rows_end; ++f) {
          const double* const products = line.products.column(f->index[0] + n * g->index[0]).data();
          Pack sum{};
          for (int i = 0; i < length; i += pack_size) sum += load(products + i) * load(&along_first_axis_[i]);
          const bool mirrored = symmetric && f->number < g->number;
          (mirrored ? matrix(g->number, f->number) : matrix(f->number, g->number)) += f->sign * g->sign * total(sum);
        }
      }
    }
  }
}

void TensorMatrix::sum_to_first_axis(const LineTable& line, bool solid, const Function& row, const Function& column) {
  const int q = line.points, n = line.modes, last = solid ? 2 : 1;
  const int last_pair = row.index[last] + n * column.index[last];
  const double* const products = line.products.column(row.index[1] + n * column.index[1]).data();
  // The last pack comes first, so that the others overwrite what it spills.
  for (int x = padded(q) - pack_size; x >= 0; x -= pack_size) {
    std::array<Pack, 4> sums{};
    for (int t = 0; t < std::ssize(terms_); ++t) {
      const double* const from = &over_last_axis_(x, t * n * n + last_pair);
      Pack sum = solid ? Pack{} : load(from);
      for (int y = 0; solid && y < q; ++y) sum += products[terms_[t].kinds[1] * q + y] * load(from + y * q);
      sums[terms_[t].kinds[0]] += sum;
    }
    for (int kind = 0; kind < 4; ++kind) store(head(sums[kind], q - x), &along_first_axis_[kind * q + x]);
  }
}

}  // namespace lobatto::detail
