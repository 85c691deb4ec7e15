#include <lobatto/io/formats/abaqus_deck.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

constexpr int max_include_depth = 16;
constexpr int max_includes = 10'000;

using Words = std::vector<std::string_view>;

/// The keywords that make the mesh, with the parameters that are honoured or have no bearing on it.
const std::map<std::string_view, Words> parameters_of{
    {"*ELEMENT", {"TYPE", "ELSET", "INPUT"}},
    {"*ELSET", {"ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"}},
    {"*INCLUDE", {"INPUT"}},
    {"*INSTANCE", {"NAME", "PART"}},
    {"*NODE", {"NSET", "INPUT", "SYSTEM"}},
    {"*NSET", {"NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"}},
    {"*PART", {"NAME"}},
    {"*SURFACE", {"NAME", "TYPE", "INTERNAL", "COMBINE", "CROP", "TRIM", "PROPERTY"}}};

/// The other keywords that the reader looks for.
const Words further_keywords{"*ENDPART", "*ENDINSTANCE", "*NGEN",        "*NFILL",     "*NCOPY",
                             "*NMAP",    "*ELGEN",       "*ELCOPY",      "*SYSTEM",    "*EQUATION",
                             "*CONTACT", "*COUPLING",    "*CONTACTPAIR", "*RIGIDBODY", "*ENDASSEMBLY"};

/// The word of the list that `word` is, or is short for; else `word` itself.
std::string completed(const std::string& word, const Words& words, const DeckLine& line) {
  if (word.empty() || word == "*" || std::ranges::count(words, word) > 0) return word;
  Words longer;
  for (const std::string_view candidate : words)
    if (candidate.starts_with(word) && (longer.empty() || !candidate.starts_with(longer[0])))
      longer.push_back(candidate);
  if (longer.size() > 1)
    line.fail(fmt::format("{} may be short for {} or for {}; spell it out", shown(word), longer[0], longer[1]));
  return longer.empty() ? word : std::string(longer[0]);
}

std::string full_keyword(const Card& card) {
  static const Words keywords = [] {
    Words all = further_keywords;
    for (const auto& entry : parameters_of) all.push_back(entry.first);
    return all;
  }();
  return card.keyword == "*END" ? card.keyword : completed(card.keyword, keywords, card.line);
}

/// Whether a line that follows a keyword line with a final comma holds further parameters, and not data.
bool holds_parameters(const DeckLine& line) {
  if (line.text.find('=') != std::string_view::npos) return true;
  const auto fields = line.fields();
  return !fields.empty() && std::ranges::all_of(fields, [](std::string_view field) {
    const std::string word = as_keyword(field);
    return word.size() >= 3 && std::ranges::any_of(Words{"GENERATE", "INTERNAL", "UNSORTED"},
                                                   [&](std::string_view flag) { return flag.starts_with(word); });
  });
}

void add_parameters(const DeckLine& line, Card& card) {
  for (const std::string_view field : line.fields()) {
    const std::size_t sign = field.find('=');
    if (card.keyword.empty()) {
      card.keyword = as_keyword(field);
    } else {
      card.parameters[as_keyword(field.substr(0, sign))] =
          sign == std::string_view::npos ? "" : unquoted(field.substr(sign + 1));
    }
  }
}

}  // namespace

std::string as_keyword(std::string_view text) {
  std::string keyword = to_upper(text);
  std::erase_if(keyword, [](char c) { return c == ' ' || c == '\t'; });
  return keyword;
}

std::vector<std::string_view> DeckLine::fields() const {
  std::vector<std::string_view> result;
  bool in_quotes = false;
  for (std::size_t start = 0, i = 0; i <= text.size(); ++i) {
    if (i < text.size() && text[i] == '"') in_quotes = !in_quotes;
    if (i < text.size() && (in_quotes || text[i] != ',')) continue;
    result.push_back(unquoted(text.substr(start, i - start)));
    start = i + 1;
  }
  while (!result.empty() && result.back().empty()) result.pop_back();
  return result;
}

GlobalId DeckLine::integer(std::string_view field, std::string_view what) const {
  const auto value = to_integer(field);
  if (!value || *value < 0)
    fail(fmt::format("expected {}, but found {}{}", what, shown(field),
                     field.find_first_of("; \t") == std::string_view::npos
                         ? ""
                         : "; entries are separated by commas, and numbers take a decimal point"));
  return *value;
}

double DeckLine::real(std::string_view field) const {
  const auto value = field.empty() ? 0.0 : to_real(field);
  if (!value) fail("expected a number, but found " + shown(field));
  return *value;
}

void DeckLine::fail(const std::string& cause) const {
  throw InputError(*file + ":" + std::to_string(number) + ": " + cause);
}

const std::string& Card::parameter(const std::string& name) const {
  const auto found = parameters.find(name);
  if (found == parameters.end() || found->second.empty()) line.fail(keyword + " needs " + name + "=");
  return found->second;
}

Deck::Deck(std::string_view contents, const std::filesystem::path& file) : folder_(file.parent_path()) {
  read(contents, file, 0);
}

void Deck::read(std::string_view contents, const std::filesystem::path& file, int depth) {
  Scanner in(contents, file.string());
  DeckLine line{{}, &texts_.emplace_back(file.string()), 0};
  const auto advance = [&] {
    do {
      if (in.at_end()) return false;
      line.text = in.line();
      ++line.number;
    } while (line.text.empty() || line.text.starts_with("**"));
    return true;
  };
  for (bool more = advance(); more;) {
    if (!line.text.starts_with('*')) {
      // The lines of an instance have their meaning by their place, so there one of commas counts.
      if (!cards_.empty() && (!line.fields().empty() || cards_.back().keyword == "*INSTANCE"))
        cards_.back().data.push_back(line);
      more = advance();
      continue;
    }
    Card card{line};
    // A keyword line goes on after a final comma, but some programs write one before the data too.
    for (bool continues = true; continues;) {
      add_parameters(line, card);
      continues = line.text.ends_with(',');
      more = advance();
      continues = continues && more && !line.text.starts_with('*') && holds_parameters(line);
    }
    spell_out(card);
    if (card.keyword != "*INCLUDE") cards_.push_back(card);
    if (card.keyword == "*INCLUDE" || (card.has("INPUT") && (card.keyword == "*NODE" || card.keyword == "*ELEMENT"))) {
      include(card, depth + 1);
    }
  }
}

void Deck::spell_out(Card& card) {
  card.keyword = full_keyword(card);
  const auto known = parameters_of.find(card.keyword);
  if (known == parameters_of.end()) return;
  for (const auto& [given, value] : std::exchange(card.parameters, {})) {
    if (given.empty()) continue;
    const std::string name = completed(given, known->second, card.line);
    card.parameters[name] = value;
    if (std::ranges::count(known->second, name) == 0 && unknown_parameters_.insert(card.keyword + name).second)
      warnings_.push_back(fmt::format("{}:{}: the parameter {} of {} is ignored; the known ones are {}",
                                      *card.line.file, card.line.number, shown(name), card.keyword,
                                      fmt::join(known->second, ", ")));
  }
}

void Deck::include(const Card& card, int depth) {
  if (depth > max_include_depth) {
    card.line.fail("includes are nested deeper than the limit of " + std::to_string(max_include_depth) +
                   "; does a file include itself?");
  }
  if (++include_count_ > max_includes)
    card.line.fail("more than the limit of " + std::to_string(max_includes) + " includes");
  std::string name = card.parameter("INPUT");
  std::replace(name.begin(), name.end(), '\\', '/');
  std::filesystem::path file = std::filesystem::path(*card.line.file).parent_path() / name;
  if (std::error_code error; !exists(file, error)) file = folder_ / name;
  try {
    texts_.push_back(load_file(file));
  } catch (const InputError& error) {
    card.line.fail(error.what());
  }
  read(texts_.back(), file, depth);
}

}  // namespace lobatto::detail
