#pragma once

#include <mpi.h>

#include <cstdint>
#include <cstring>
#include <map>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace lobatto::detail {

/// Bytes that are read in the order in which they were written. Reading past the end throws an Error.
class Message {
 public:
  template <class T>
  void write(const T& value) {
    write_array(&value, 1);
  }
  template <class T>
  T read() {
    T value;
    read_array(&value, 1);
    return value;
  }

  /// Values whose number the reader knows.
  template <class T>
  void write_array(const T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    bytes_.append(reinterpret_cast<const char*>(values), count * sizeof(T));
  }
  template <class T>
  void read_array(T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    require(count, sizeof(T));
    if (count > 0) std::memcpy(values, bytes_.data() + position_, count * sizeof(T));
    position_ += count * sizeof(T);
  }

  /// A vector, span or string, after its length.
  template <class List>
  void write_list(const List& list) {
    write<std::uint64_t>(list.size());
    write_array(list.data(), list.size());
  }
  template <class List>
  void read_list(List& list) {
    const auto count = read<std::uint64_t>();
    require(count, sizeof(list[0]));
    list.resize(count);
    read_array(list.data(), count);
  }

  /// Whether all has been read.
  bool done() const { return position_ == bytes_.size(); }
  std::string& bytes() { return bytes_; }
  const std::string& bytes() const { return bytes_; }

 private:
  void require(std::size_t count, std::size_t size) const {
    if (count > (bytes_.size() - position_) / size) overrun();
  }
  [[noreturn]] static void overrun();

  std::string bytes_;
  std::size_t position_ = 0;
};

/// Messages by the rank that they go to, or come from.
using Messages = std::map<int, Message>;

/// Delivers messages, also to the rank itself; empty ones are dropped. No rank need know who writes to it, and the cost
/// is that of its own messages and two barriers. Collective.
Messages exchange(MPI_Comm comm, Messages outgoing);

}  // namespace lobatto::detail
