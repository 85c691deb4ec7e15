#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <span>
#include <vector>

namespace lobatto::detail {

/// Storage that is handed out in pieces and released at once. A pack can be read beyond the end of any piece.
class Arena {
 public:
  template <class T>
  std::span<T> take(std::size_t count) {
    return {static_cast<T*>(take_bytes(count * sizeof(T), alignof(T))), count};
  }

 private:
  struct Free {
    void operator()(std::byte* chunk) const { std::free(chunk); }
  };

  void* take_bytes(std::size_t bytes, std::size_t unit);

  std::vector<std::unique_ptr<std::byte, Free>> chunks_;
  std::span<std::byte> rest_;
};

}  // namespace lobatto::detail
