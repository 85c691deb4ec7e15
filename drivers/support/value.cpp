#include "support/value.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/core/nearest_word.hpp>

namespace lobatto::driver {
namespace {

std::string suggestion(std::string_view word, const Words& words) {
  return detail::did_you_mean(word, std::vector<std::string>(words.begin(), words.end()));
}

void flatten(const Value& value, std::map<std::string, std::string>& entries) {
  const bool holds_tables = !value.items.empty() && value.items[0].kind == Value::Kind::table;
  if (value.kind != Value::Kind::table && !holds_tables) {
    entries[value.path] = value.written();
    return;
  }
  for (const Value& item : value.items) flatten(item, entries);
}

}  // namespace

std::string abridged(std::string text, std::size_t length) {
  if (text.size() <= length) return text;
  while (length > 0 && (text[length] & 0xC0) == 0x80) --length;  // Not inside a UTF-8 character.
  return text.substr(0, length) + "...";
}

std::string Value::place() const { return path.empty() ? origin : origin + ": " + abridged(path); }

void Value::fail(std::string_view cause) const { throw InputError(fmt::format("{}: {}", place(), cause)); }

void Value::expected(std::string_view what) const {
  fail(fmt::format("expected {}, but found {}", what, abridged(written())));
}

const Value& Value::allow(const Words& keys) const {
  if (kind != Kind::table) expected(fmt::format("a table with keys such as {}", keys.front()));
  for (const Value& item : items)
    if (std::find(keys.begin(), keys.end(), item.key) == keys.end())
      item.fail(
          fmt::format("unknown key{}\n  The keys here are {}.", suggestion(item.key, keys), fmt::join(keys, ", ")));
  return *this;
}

const Value* Value::find(std::string_view name) const {
  if (kind != Kind::table) expected("a table");
  const auto found = std::find_if(items.begin(), items.end(), [&](const Value& item) { return item.key == name; });
  return found == items.end() ? nullptr : &*found;
}

const Value* Value::find(std::string_view table, std::string_view name) const {
  const Value* found = find(table);
  return found == nullptr ? nullptr : found->find(name);
}

const Value& Value::at(std::string_view name) const {
  const Value* found = find(name);
  if (found == nullptr)
    fail(path.empty() ? fmt::format("the table [{}] is missing", name)
                      : fmt::format("the key \"{}\" is missing", name));
  return *found;
}

std::vector<const Value*> Value::tables(std::string_view name) const {
  const Value* found = find(name);
  if (found == nullptr) return {};
  if (found->kind == Kind::table) return {found};
  if (found->kind != Kind::list) found->expected(fmt::format("tables headed [[{}]]", name));
  std::vector<const Value*> result;
  result.reserve(found->items.size());
  for (const Value& item : found->items) result.push_back(&item);
  return result;
}

bool Value::boolean() const {
  if (kind != Kind::boolean) expected("true or false, without quotes");
  return number != 0;
}

const std::string& Value::string() const {
  if (kind != Kind::text) expected("a string in quotes");
  return text;
}

const std::vector<Value>& Value::list() const {
  if (kind != Kind::list) expected("a list in square brackets");
  return items;
}

int Value::choice(const Words& words) const {
  const auto found = std::find_if(words.begin(), words.end(), [&](std::string_view word) { return is(word); });
  if (found == words.end())
    fail(fmt::format("expected one of \"{}\", but found {}{}", fmt::join(words, "\", \""), abridged(written()),
                     suggestion(text, words)));
  return static_cast<int>(found - words.begin());
}

std::string Value::written() const {
  if (kind == Kind::number) return fmt::format("{}", number);
  if (kind == Kind::boolean) return number != 0 ? "true" : "false";
  if (kind == Kind::text) return '"' + text + '"';
  std::vector<std::string> parts;
  parts.reserve(items.size());
  for (const Value& item : items) parts.push_back((kind == Kind::table ? item.key + " = " : "") + item.written());
  return kind == Kind::table ? fmt::format("{{{}}}", fmt::join(parts, ", "))
                             : fmt::format("[{}]", fmt::join(parts, ", "));
}

std::map<std::string, std::string> Value::flattened() const {
  std::map<std::string, std::string> entries;
  flatten(*this, entries);
  return entries;
}

}  // namespace lobatto::driver
