#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace lobatto::driver {

using Words = std::vector<std::string_view>;

/// A part of a case, which knows where it was given. Every accessor throws an InputError that names that place.
struct Value {
  enum class Kind { number, boolean, text, list, table };

  Kind kind = Kind::table;
  double number = 0;         ///< 0 or 1 for a boolean.
  std::string text;          ///< Of a string.
  std::vector<Value> items;  ///< Of a list, or of a table in the order given.
  std::string key;           ///< In its table, as "tolerance".
  std::string path;          ///< From the top, as "adapt.tolerance" or "boundary[0].value".
  std::string origin;        ///< As "case.toml:12" or "--set".

  /// "case.toml:12: adapt.tolerance".
  std::string place() const;
  [[noreturn]] void fail(std::string_view cause) const;
  /// Fails with "expected <what>, but found <this>".
  [[noreturn]] void expected(std::string_view what) const;

  /// Refuses a table with any other key, and suggests the nearest of these.
  const Value& allow(const Words& keys) const;
  /// Null if the table has no such key.
  const Value* find(std::string_view name) const;
  /// Null if the table has no such table, or that has no such key.
  const Value* find(std::string_view table, std::string_view name) const;
  const Value& at(std::string_view name) const;
  /// The tables written as [[name]]. A single [name] counts as one.
  std::vector<const Value*> tables(std::string_view name) const;

  bool is(std::string_view word) const { return kind == Kind::text && text == word; }
  bool boolean() const;
  const std::string& string() const;
  const std::vector<Value>& list() const;
  /// The position of this string among `words`.
  int choice(const Words& words) const;

  /// In TOML's notation, on one line.
  std::string written() const;
  /// written() of every value that is no table, by path.
  std::map<std::string, std::string> flattened() const;
};

/// The text, cut to a length that suits a message.
std::string abridged(std::string text, std::size_t length = 80);

}  // namespace lobatto::driver
