#include <lobatto/io/formats/abaqus_deck.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/io/formats/mesh_scanner.hpp>

namespace lobatto::detail {
namespace {

constexpr int max_include_depth = 16;
constexpr int max_includes = 10'000;

std::string as_keyword(std::string_view text) {
  std::string keyword = to_upper(text);
  std::erase_if(keyword, [](char c) { return c == ' ' || c == '\t'; });
  return keyword;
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
  if (!value || *value < 0) fail("expected " + std::string(what) + ", but found " + shown(field));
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
      if (!cards_.empty() && !line.fields().empty()) cards_.back().data.push_back(line);
      more = advance();
      continue;
    }
    Card card{line};
    // A keyword line goes on after a final comma, but some programs write one before the data too.
    for (bool continues = true; continues;) {
      add_parameters(line, card);
      continues = line.text.ends_with(',');
      more = advance();
      continues = continues && more && !line.text.starts_with('*') &&
                  (line.text.find('=') != std::string_view::npos || as_keyword(line.text) == "GENERATE");
    }
    if (card.keyword != "*INCLUDE") cards_.push_back(card);
    if (card.keyword == "*INCLUDE" || (card.has("INPUT") && (card.keyword == "*NODE" || card.keyword == "*ELEMENT"))) {
      include(card, depth + 1);
    }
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
