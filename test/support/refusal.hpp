#pragma once

#include <gtest/gtest.h>

#include <string>

#include <lobatto/core/error.hpp>

namespace lobatto::test {

/// Whether `work` throws an InputError whose message holds the words.
template <class Work>
::testing::AssertionResult is_refused(Work work, const std::string& words) {
  try {
    work();
  } catch (const InputError& error) {
    if (std::string(error.what()).find(words) != std::string::npos) return ::testing::AssertionSuccess();
    return ::testing::AssertionFailure() << "\"" << words << "\" is not in: " << error.what();
  }
  return ::testing::AssertionFailure() << "not refused with \"" << words << "\"";
}

}  // namespace lobatto::test
