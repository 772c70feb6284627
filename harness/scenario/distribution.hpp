#pragma once

#include <array>
#include <string_view>

namespace lockbench {

enum class Distribution { constant, uniform, exponential };
inline constexpr std::array<std::string_view, 3> distribution_names{"constant", "uniform", "exponential"};

inline std::string_view name_of(Distribution distribution) {
  return distribution_names[static_cast<std::size_t>(distribution)];
}

// No delay is longer than this many times the mean.
constexpr double longest_delay(Distribution distribution) {
  return std::array{1.0, 2.0, 8.0}[static_cast<std::size_t>(distribution)];
}

}  // namespace lockbench
