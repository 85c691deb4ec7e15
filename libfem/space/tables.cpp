#include <lobatto/space/tables.hpp>

#include <algorithm>
#include <map>

#include <lobatto/core/blas.hpp>

namespace lobatto::detail {
namespace {

constexpr std::size_t budget_bytes = std::size_t{256} << 20;

class Cache {
 public:
  std::shared_ptr<const Dense> get(const TableKey& key, const std::function<Dense()>& make) {
    if (const auto found = entries_.find(key); found != entries_.end()) {
      found->second.last_use = ++clock_;
      return found->second.table;
    }
    auto table = std::make_shared<const Dense>(make());
    bytes_ += table->entries().size_bytes();
    // A cell needs a few tables at once, however large they are.
    while (bytes_ > budget_bytes && entries_.size() > 4) {
      const auto oldest =
          std::ranges::min_element(entries_, {}, [](const auto& entry) { return entry.second.last_use; });
      bytes_ -= oldest->second.table->entries().size_bytes();
      entries_.erase(oldest);
    }
    entries_.emplace(key, Entry{table, ++clock_});
    return table;
  }

 private:
  struct Entry {
    std::shared_ptr<const Dense> table;
    std::uint64_t last_use;
  };
  std::map<TableKey, Entry> entries_;
  std::size_t bytes_ = 0;
  std::uint64_t clock_ = 0;
};

thread_local Cache cache;

Dense tabulate_at(const Basis& basis, const Quadrature& rule) {
  Tabulation result;
  basis.tabulate(rule.points, result);
  return std::move(result.table);
}

}  // namespace

std::shared_ptr<const Dense> kept_table(const TableKey& key, const std::function<Dense()>& make) {
  return cache.get(key, make);
}

std::shared_ptr<const Dense> basis_table(const Basis& basis, const Quadrature& rule) {
  return cache.get({TableKey::Kind::basis, &basis, &rule}, [&] { return tabulate_at(basis, rule); });
}

std::shared_ptr<const Dense> reference_matrices(const Basis& basis, Orders orders) {
  return cache.get({TableKey::Kind::reference_matrices, &basis, nullptr, {orders.first, orders.last}}, [&] {
    const Quadrature& rule =
        basis.rule(reference_cell(basis.shape()).interior(), basis.product_degree(orders.first > 0));
    const Dense table = tabulate_at(basis, rule);
    const int n = basis.size(), points = rule.size();
    Dense weighted(points, orders.count() * n);
    for (int k = 0; k < orders.count(); ++k)
      for (int i = 0; i < n; ++i)
        for (int q = 0; q < points; ++q)
          weighted(q, k * n + i) = std::sqrt(rule.weights[q]) * table((orders.first + k) * points + q, i);
    Dense products(weighted.columns(), weighted.columns());
    gram(1, weighted, Op::transposed, 0, products);
    mirror_lower(products);
    return products;
  });
}

}  // namespace lobatto::detail
