#include <lobatto/core/nearest_word.hpp>

#include <algorithm>
#include <cctype>
#include <numeric>

namespace lobatto::detail {
namespace {

std::string folded(std::string_view word) {
  std::string result(word.substr(0, 64));
  for (char& c : result)
    c = c == '-' || c == ' ' ? '_' : static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn a into b.
std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1] ? 1 : 0)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& known) {
  const std::string typed = folded(word);
  std::optional<std::string> nearest;
  std::size_t least = std::string::npos;
  for (const std::string& candidate : known) {
    const std::string meant = folded(candidate);
    const std::size_t distance = edit_distance(typed, meant);
    const auto [shorter, longer] = std::minmax({typed.size(), meant.size()});
    const bool abbreviates = shorter >= 3 && (typed.starts_with(meant) || meant.starts_with(typed));
    if ((abbreviates || 5 * distance <= 2 * longer + 1) && distance < least) {
      nearest = candidate;
      least = distance;
    }
  }
  return nearest;
}

std::string did_you_mean(std::string_view word, const std::vector<std::string>& known) {
  const auto nearest = nearest_word(word, known);
  return nearest ? "; did you mean \"" + *nearest + "\"?" : "";
}

}  // namespace lobatto::detail
