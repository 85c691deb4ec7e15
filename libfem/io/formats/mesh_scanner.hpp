#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace lobatto::detail {

/// The bytes of a regular file, without a byte-order mark, and as UTF-8 if they were UTF-16.
std::string load_file(const std::filesystem::path& file);

/// The text itself if it is UTF-8, else the text read as Latin-1.
std::string to_utf8(std::string_view text);
std::string to_upper(std::string_view text);
std::string_view trimmed(std::string_view text);
/// Trimmed, and without the quotes round it.
std::string_view unquoted(std::string_view text);
/// The start of a word from a file, in quotes and fit to print.
std::string shown(std::string_view word);

std::optional<std::int64_t> to_integer(std::string_view word);
/// Finite numbers only. Fortran's 1.5D0 is understood.
std::optional<double> to_real(std::string_view word);

/// Reads words, lines and binary values in turn. `what` names the thing expected, for the InputError if it is absent.
class Scanner {
 public:
  Scanner(std::string_view text, std::string source) : text_(text), source_(std::move(source)) {}

  /// From here to the end of the line is skipped like white space.
  void set_comment_mark(char mark) { comment_mark_ = mark; }

  bool at_end() const { return position_ == text_.size(); }
  /// Empty at the end of the text.
  std::string_view word();
  /// The rest of the line, trimmed. Moves to the start of the next.
  std::string_view line();
  void expect(std::string_view keyword);
  /// Moves past the next word if it is this one.
  bool accept(std::string_view keyword);
  /// Moves past the next occurrence of a keyword.
  void skip_past(std::string_view keyword);

  std::int64_t integer(std::string_view what);
  double real(std::string_view what);
  /// A count from a header, once it is known that the rest of the file can hold as many items.
  std::size_t checked_count(std::int64_t count, std::string_view what) const;

  template <class T>
  T binary(bool swapped, std::string_view what) {
    char bytes[sizeof(T)];
    std::memcpy(bytes, take(sizeof(T), what), sizeof(T));
    if (swapped) std::reverse(std::begin(bytes), std::end(bytes));
    T value;
    std::memcpy(&value, bytes, sizeof(T));
    return value;
  }

  /// Throws an InputError with the file and the line, or the byte, of what was read last.
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  const char* take(std::size_t size, std::string_view what);
  [[noreturn]] void fail_to_find(std::string_view what, std::string_view found) const;

  std::string_view text_;
  std::string source_;
  std::size_t position_ = 0;
  std::size_t last_start_ = 0;
  std::optional<char> comment_mark_;
  bool has_read_binary_ = false;
};

}  // namespace lobatto::detail
