#include "case/case_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

#include "support/files.hpp"

namespace lobatto::driver {
namespace {

constexpr std::size_t largest_file = 16 << 20;
constexpr int deepest_nesting = 16;

std::string child_path(const Value& parent, std::string_view key) {
  return parent.path.empty() ? std::string(key) : fmt::format("{}.{}", parent.path, key);
}

/// Fills `value`, whose path is set. Origins get a line number if the node comes from a file.
void convert(const toml::node& node, const std::string& source, bool from_file, int depth, Value& value) {
  value.origin = from_file && depth > 0 ? fmt::format("{}:{}", source, node.source().begin.line) : source;
  if (depth > deepest_nesting) value.fail(fmt::format("nested more than {} deep", deepest_nesting));
  if (const toml::table* table = node.as_table()) {
    std::vector<std::pair<std::string_view, const toml::node*>> entries;
    for (const auto& [key, child] : *table) entries.emplace_back(key.str(), &child);
    std::stable_sort(entries.begin(), entries.end(),
                     [](const auto& a, const auto& b) { return a.second->source().begin < b.second->source().begin; });
    for (const auto& [key, child] : entries) {
      value.items.push_back({.key = std::string(key), .path = child_path(value, key)});
      convert(*child, source, from_file, depth + 1, value.items.back());
    }
  } else if (const toml::array* array = node.as_array()) {
    value.kind = Value::Kind::list;
    for (const toml::node& child : *array) {
      value.items.push_back({.path = fmt::format("{}[{}]", value.path, value.items.size())});
      convert(child, source, from_file, depth + 1, value.items.back());
    }
  } else if (node.is_string()) {
    value.kind = Value::Kind::text;
    value.text = node.as_string()->get();
  } else if (node.is_boolean()) {
    value.kind = Value::Kind::boolean;
    value.number = node.as_boolean()->get() ? 1 : 0;
  } else if (node.is_number()) {
    value.kind = Value::Kind::number;
    value.number = node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.as_floating_point()->get();
  } else {
    value.fail("no key takes a date or a time of day; give a number, or a formula in quotes");
  }
}

/// Windows editors and shells write UTF-16, which begins with a byte-order mark.
std::string as_utf8(const std::string& bytes) {
  const bool little = bytes.starts_with("\xFF\xFE");
  if (!little && !bytes.starts_with("\xFE\xFF")) return bytes;
  const auto unit = [&](std::size_t i) -> unsigned {
    return static_cast<unsigned char>(bytes[little ? i + 1 : i]) << 8 |
           static_cast<unsigned char>(bytes[little ? i : i + 1]);
  };
  std::string text;
  for (std::size_t i = 2; i + 1 < bytes.size(); i += 2) {
    unsigned code = unit(i);
    if ((code & 0xFC00) == 0xD800 && i + 3 < bytes.size())
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(i += 2) & 0x3FF));
    const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    constexpr unsigned lead[] = {0, 0xC0, 0xE0, 0xF0};
    text += static_cast<char>(lead[tail] | code >> 6 * tail);
    for (int k = tail - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> 6 * k & 0x3F));
  }
  return text;
}

/// The likely fix for a line that is no TOML.
std::string_view advice(std::string_view line, std::string_view fault) {
  const auto has = [](std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
  };
  if (has(fault, "utf-8")) return "Save the file as UTF-8.";
  if (line.starts_with('$') || line.starts_with('*'))
    return "This looks like a mesh; a case names its mesh under [mesh], as file = \"part.msh\".";
  if (line.starts_with('`')) return "Remove the fence of backquotes that was copied with the case.";
  if (has(fault, "after '\\r'")) return "End the lines with LF or CRLF.";
  if (has(line, "“") || has(line, "”") || has(line, "‘")) return "Use straight quotes (\").";
  if (has(line, "\u00A0")) return "The line holds a no-break space; use a plain one.";
  if (has(fault, "escape") || has(fault, "unicode")) return "Write a path with / or in single quotes.";
  if (has(fault, "redefine")) return "A key or [table] may appear once; entries that repeat are headed [[like_this]].";
  return "Write key = value. Words and formulas go in quotes, numbers are written as 0.5 or 1e-6, and comments begin "
         "with #.";
}

/// The parser descends once for each part of a dotted key, and sets itself no limit.
void refuse_endless_keys(std::string_view text, const std::string& source) {
  constexpr int most_dots = 2000;
  int dots = 0;
  for (const char c : text) {
    dots = std::string_view("\n,=+*(").find(c) != std::string_view::npos ? 0 : dots + (c == '.' ? 1 : 0);
    if (dots > most_dots)
      throw InputError(fmt::format("{}: a key is nested more than {} deep", source, deepest_nesting));
  }
}

Value parse(const std::string& text, const std::string& source) {
  refuse_endless_keys(text, source);
  Value settings;
  try {
    convert(toml::parse(text), source, true, 0, settings);
  } catch (const toml::parse_error& error) {
    std::istringstream lines(text);
    std::string line;
    for (unsigned i = 0; i < error.source().begin.line; ++i) std::getline(lines, line);
    std::replace_if(
        line.begin(), line.end(), [](unsigned char c) { return c < ' '; }, ' ');
    throw InputError(fmt::format("{}:{}:{}: {}\n    {}\n  {}", source, error.source().begin.line,
                                 error.source().begin.column, error.description(), abridged(line, 120),
                                 advice(line, error.description())));
  }
  return settings;
}

/// The part of `parent` that one word of a key names: an entry of a list, or one of a table, made if it is missing.
Value& descend(Value& parent, const std::string& word, const std::string& setting) {
  if (parent.kind == Value::Kind::list) {
    std::size_t index = 0;
    const auto read = std::from_chars(word.data(), word.data() + word.size(), index);
    if (read.ec != std::errc() || read.ptr != word.data() + word.size() || index > parent.items.size())
      throw InputError(fmt::format("--set {}: {} is a list of {}; name an entry by its position, as in {}[0]", setting,
                                   parent.path, parent.items.size(), parent.path));
    if (index == parent.items.size())
      parent.items.push_back({.path = fmt::format("{}[{}]", parent.path, index), .origin = "--set"});
    return parent.items[index];
  }
  if (parent.kind != Value::Kind::table)
    throw InputError(fmt::format("--set {}: {} is a value, and has no keys", setting, parent.path));
  if (word == "0" && !parent.path.empty()) {
    if (!parent.items.empty()) return parent;  // A single [table] counts as a list of one.
    parent.kind = Value::Kind::list;
    return descend(parent, word, setting);
  }
  for (Value& item : parent.items)
    if (item.key == word) return item;
  return parent.items.emplace_back(Value{.key = word, .path = child_path(parent, word), .origin = "--set"});
}

void apply(const std::string& setting, Value& settings) {
  const std::size_t equals = setting.find('=');
  std::string key = setting.substr(0, equals);
  std::replace_if(
      key.begin(), key.end(), [](char c) { return c == '.' || c == '[' || c == ']'; }, ' ');
  std::istringstream words(key);
  Value* target = &settings;
  int depth = 0;
  for (std::string word; words >> word && depth <= deepest_nesting; ++depth)
    target = &descend(*target, word, abridged(setting));
  if (equals == std::string::npos || depth == 0 || depth > deepest_nesting)
    throw InputError(fmt::format("--set {}: expected KEY=VALUE, as in --set adapt.tolerance=1e-6", abridged(setting)));

  const std::string text = setting.substr(equals + 1);
  *target = {.key = target->key, .path = target->path, .origin = "--set"};
  try {
    const toml::table parsed = toml::parse("value = " + text);
    if (parsed.size() == 1) return convert(*parsed.get("value"), "--set", false, depth, *target);
  } catch (const toml::parse_error&) {  // NOLINT(bugprone-empty-catch): what is no TOML value is a string.
  }
  target->kind = Value::Kind::text;
  target->text = text;
}

}  // namespace

Value read_case_file(const std::filesystem::path& file, const std::vector<std::string>& overrides, MPI_Comm comm) {
  std::string text;
  on_first_rank(comm, [&] { text = as_utf8(read_text(file, largest_file)); });
  detail::broadcast(comm, text, 0);
  Value settings = parse(text, file.string());
  for (const std::string& setting : overrides) apply(setting, settings);
  return settings;
}

}  // namespace lobatto::driver
