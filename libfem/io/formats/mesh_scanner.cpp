#include <lobatto/io/formats/mesh_scanner.hpp>

#include <bit>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <fstream>
#include <limits>

#include <lobatto/core/blas.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/core/index.hpp>

namespace lobatto::detail {
namespace {

bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool ends_line(char c) { return c == '\n' || c == '\r'; }

void append_utf8(std::string& text, unsigned code) {
  const int further = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr unsigned leads[] = {0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(leads[further] | code >> 6 * further);
  for (int k = further - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> 6 * k & 0x3F));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t i) {
    const unsigned a = static_cast<unsigned char>(bytes[i]), b = static_cast<unsigned char>(bytes[i + 1]);
    return big_endian ? a << 8 | b : b << 8 | a;
  };
  std::string text;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    unsigned code = unit(i);
    if (code >> 10 == 0x36 && i + 3 < bytes.size()) {
      i += 2;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(i) & 0x3FF));
    }
    append_utf8(text, code);
  }
  return text;
}

bool is_utf8(std::string_view text) {
  int awaited = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((awaited > 0) != (ones == 1) || ones > 4) return false;
    awaited = ones == 1 ? awaited - 1 : std::max(ones - 1, 0);
  }
  return awaited == 0;
}

template <class T>
std::optional<T> to_number(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

}  // namespace

std::string load_file(const std::filesystem::path& file) {
  const auto refuse = [&](const std::string& cause) {
    return InputError("cannot read " + file.string() + ": " + cause);
  };
  std::error_code error;
  const auto status = std::filesystem::status(file, error);
  if (error) throw refuse(error.message());
  if (!is_regular_file(status)) throw refuse(is_directory(status) ? "it is a folder" : "it is not a regular file");
  std::ifstream stream(file, std::ios::binary);
  const auto size = std::filesystem::file_size(file, error);
  std::string bytes(error ? 0 : size, '\0');
  if (!stream.read(bytes.data(), static_cast<std::streamsize>(bytes.size()))) throw refuse(std::strerror(errno));

  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    bytes = from_utf16(bytes, bytes[0] == '\xFE');
  } else if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) && (bytes[2] == 0) != (bytes[3] == 0)) {
    bytes = from_utf16(bytes, bytes[0] == 0);
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  return bytes;
}

std::string to_utf8(std::string_view text) {
  if (is_utf8(text)) return std::string(text);
  std::string result;
  for (const char c : text) append_utf8(result, static_cast<unsigned char>(c));
  return result;
}

std::string to_upper(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return result;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string_view unquoted(std::string_view text) {
  text = trimmed(text);
  return text.size() >= 2 && text.front() == '"' && text.back() == '"' ? text.substr(1, text.size() - 2) : text;
}

std::string shown(std::string_view word) {
  std::string text = to_utf8(word.substr(0, 40));
  std::replace_if(
      text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c == 127; }, '?');
  return '"' + text + (word.size() > 40 ? "...\"" : "\"");
}

std::optional<std::int64_t> to_integer(std::string_view word) { return to_number<std::int64_t>(word); }

std::optional<double> to_real(std::string_view word) {
  auto value = to_number<double>(word);
  if (const auto d = word.find_first_of("dD"); !value && d != std::string_view::npos) {
    std::string copy(word);
    copy[d] = 'e';
    value = to_number<double>(copy);
  }
  return value && std::isfinite(*value) ? value : std::nullopt;
}

std::string_view Scanner::word() {
  for (bool in_comment = false; !at_end(); ++position_) {
    const char c = text_[position_];
    in_comment = (in_comment || c == comment_mark_) && !ends_line(c);
    if (!in_comment && !is_blank(c)) break;
  }
  const std::size_t start = position_;
  while (!at_end() && !is_blank(text_[position_])) ++position_;
  if (position_ > start) last_start_ = start;
  return text_.substr(start, position_ - start);
}

std::string_view Scanner::line() {
  last_start_ = position_;
  while (!at_end() && !ends_line(text_[position_])) ++position_;
  const std::string_view rest = text_.substr(last_start_, position_ - last_start_);
  if (!at_end()) position_ += text_.substr(position_).starts_with("\r\n") ? 2 : 1;
  return trimmed(rest);
}

bool Scanner::accept(std::string_view keyword) {
  const std::size_t start = position_;
  if (word() == keyword) return true;
  position_ = start;
  return false;
}

void Scanner::expect(std::string_view keyword) {
  const std::string_view found = word();
  if (found != keyword) fail_to_find(keyword, found);
}

void Scanner::skip_past(std::string_view keyword) {
  const std::size_t found = text_.find(keyword, position_);
  if (found == std::string_view::npos) fail("this section has no " + shown(keyword) + "; is the file cut short?");
  position_ = found + keyword.size();
}

std::int64_t Scanner::integer(std::string_view what) {
  const std::string_view found = word();
  const auto value = to_integer(found);
  if (!value) fail_to_find(what, found);
  return *value;
}

double Scanner::real(std::string_view what) {
  const std::string_view found = word();
  const auto value = to_real(found);
  if (!value) fail_to_find(what, found);
  return *value;
}

std::size_t Scanner::checked_count(std::int64_t count, std::string_view what) const {
  const auto refuse = [&](const std::string& why) { fail(std::string(what) + " is " + std::to_string(count) + why); };
  const std::size_t left = text_.size() - position_;
  if (count < 0) refuse(", which is negative");
  if (static_cast<std::size_t>(count) > left / 2) {
    refuse(", but only " + std::to_string(left) + " bytes follow; is the file cut short?");
  }
  if (count > std::numeric_limits<Index>::max()) refuse(", above the limit of 2147483647");
  return count;
}

const char* Scanner::take(std::size_t size, std::string_view what) {
  has_read_binary_ = true;
  last_start_ = position_;
  if (text_.size() - position_ < size) fail("expected " + std::string(what) + "; is the file cut short?");
  position_ += size;
  return text_.data() + last_start_;
}

void Scanner::fail_to_find(std::string_view what, std::string_view found) const {
  const std::string expected = "expected " + std::string(what);
  if (found.empty()) fail(expected + ", but found nothing");
  const bool miscounted = what.starts_with('$') || found.starts_with('$');
  const bool has_comma = found.find(',') != std::string_view::npos;
  fail(expected + ", but found " + shown(found) +
       (miscounted  ? "; does the section hold as many entries as its header says?"
        : has_comma ? "; numbers take a decimal point and are separated by spaces"
                    : ""));
}

void Scanner::fail(const std::string& cause) const {
  const std::string message = ": " + cause + (at_end() && !cause.ends_with('?') ? "; is the file cut short?" : "");
  if (has_read_binary_) throw InputError(source_ + ", byte " + std::to_string(last_start_) + message);
  const std::string_view before = text_.substr(0, last_start_);
  const auto breaks =
      std::max(std::count(before.begin(), before.end(), '\n'), std::count(before.begin(), before.end(), '\r'));
  throw InputError(source_ + ":" + std::to_string(breaks + 1) + message);
}

}  // namespace lobatto::detail
