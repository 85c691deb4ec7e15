#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <lobatto/core/index.hpp>

namespace lobatto::detail {

/// A line of an Abaqus input file.
struct DeckLine {
  std::string_view text;
  const std::string* file = nullptr;
  int number = 0;

  /// Split at the commas outside quotes, trimmed and unquoted. Empty fields at the end are dropped.
  std::vector<std::string_view> fields() const;
  GlobalId integer(std::string_view field, std::string_view what) const;
  /// An empty field is zero.
  double real(std::string_view field) const;
  [[noreturn]] void fail(const std::string& cause) const;
};

/// In capitals and without blanks.
std::string as_keyword(std::string_view text);

/// A keyword line with the data lines under it. The keyword and the parameters' names are in capitals, without blanks,
/// and spelt out if they concern the mesh.
struct Card {
  DeckLine line;
  std::string keyword;
  std::map<std::string, std::string> parameters;
  std::vector<DeckLine> data;

  bool has(const std::string& name) const { return parameters.contains(name); }
  /// Throws an InputError if it is missing.
  const std::string& parameter(const std::string& name) const;
};

/// The cards of an input file and of all that it includes. They refer to the deck and to `contents`.
class Deck {
 public:
  Deck(std::string_view contents, const std::filesystem::path& file);
  Deck(const Deck&) = delete;
  Deck& operator=(const Deck&) = delete;

  const std::vector<Card>& cards() const { return cards_; }
  /// Of the parameters that are not known, on the cards that make the mesh.
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void read(std::string_view contents, const std::filesystem::path& file, int depth);
  void include(const Card& card, int depth);
  void spell_out(Card& card);

  std::filesystem::path folder_;
  std::deque<std::string> texts_;
  std::vector<Card> cards_;
  std::vector<std::string> warnings_;
  std::set<std::string> unknown_parameters_;
  int include_count_ = 0;
};

}  // namespace lobatto::detail
