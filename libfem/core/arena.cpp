#include <lobatto/core/arena.hpp>

#include <sys/mman.h>

#include <algorithm>
#include <new>

#include <lobatto/core/pack.hpp>

namespace lobatto::detail {

void* Arena::take_bytes(std::size_t bytes, std::size_t unit) {
  rest_ = rest_.subspan(rest_.size() % unit);  // It ends on a whole pack, so this aligns it.
  if (bytes > rest_.size() || chunks_.empty()) {
    // Chunks start small. Large ones ask for huge pages, which save most of the cost of first touching them.
    constexpr std::size_t huge_page = std::size_t{2} << 20;
    const std::size_t wanted =
        std::max(bytes + sizeof(Pack), std::size_t{1} << std::min<std::size_t>(16 + 2 * chunks_.size(), 25));
    const std::size_t alignment = wanted >= huge_page ? huge_page : sizeof(Pack);
    const std::size_t size = (wanted + alignment - 1) / alignment * alignment;
    std::byte* const chunk = chunks_.emplace_back(static_cast<std::byte*>(std::aligned_alloc(alignment, size))).get();
    if (chunk == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == huge_page) madvise(chunk, size, MADV_HUGEPAGE);
#endif
    rest_ = {chunk, size - sizeof(Pack)};
  }
  void* const piece = rest_.data();
  rest_ = rest_.subspan(bytes);
  return piece;
}

}  // namespace lobatto::detail
