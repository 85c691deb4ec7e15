#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <random>
#include <string>
#include <vector>

#include <lobatto/core/error.hpp>

namespace lobatto::test {

/// The text with a few bytes, words or stretches changed, some of them to words from `dictionary`.
inline std::string mutated(std::string text, const std::vector<std::string>& dictionary, std::mt19937& random) {
  for (auto changes = 1 + random() % 3; changes > 0 && !text.empty(); --changes) {
    const std::size_t place = random() % text.size();
    const std::size_t word = text.find_last_of(" ,\n(", place) + 1;
    const std::size_t line = text.rfind('\n', place) + 1;
    const std::string& other = dictionary[random() % dictionary.size()];
    // clang-format off
    switch (random() % 9) {
      case 0:  text[place] = static_cast<char>(random()); break;
      case 1:  text[place] = static_cast<char>('0' + random() % 10); break;
      case 2:  text.erase(place, 1 + random() % 16); break;
      case 3:  text.erase(line, text.find('\n', line) + 1 - line); break;
      case 4:  text.insert(line, text.substr(text.rfind('\n', random() % text.size()) + 1, random() % 200)); break;
      case 5:  text.insert(place, other); break;
      case 6:  text.replace(place, 4, 4, random() % 2 ? '\xFF' : '\x7F'); break;
      default: text.replace(word, text.find_first_of(" ,\n)", word) - word, other);
    }
    // clang-format on
  }
  if (random() % 16 == 0) text.resize(random() % (text.size() + 1));
  return text;
}

/// Gives `use` mutations of the samples. It must accept some, and refuse the rest with an InputError. The environment
/// variable LOBATTO_MUTATIONS sets another count, and with it another seed.
template <class Use>
void fuzz(const std::vector<std::string>& samples, const std::vector<std::string>& dictionary, long count, Use use) {
  if (const char* wanted = std::getenv("LOBATTO_MUTATIONS")) count = std::stol(wanted);
  std::mt19937 random(count);
  long refused = 0;
  for (long n = 0; n < count; ++n) {
    const std::string text = mutated(samples[n % samples.size()], dictionary, random);
    try {
      use(text);
    } catch (const InputError&) {
      ++refused;
    } catch (const std::exception& error) {
      FAIL() << "mutation " << n << ": " << error.what() << "\n" << text;
    }
  }
  EXPECT_GT(refused, 0);
  EXPECT_LT(refused, count);
}

}  // namespace lobatto::test
