#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lobatto::detail {

/// The known word of which `word` is most likely a slip, if any is close. Case is ignored, and "-" and " " count as
/// "_".
std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& known);

/// `; did you mean "nearest"?`, or nothing if no known word is close.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& known);

}  // namespace lobatto::detail
