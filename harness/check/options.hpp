#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "harness/registry/lock_info.hpp"

namespace lockbench {

enum class MemoryModel { sc, tso };
inline constexpr std::array<std::string_view, 2> memory_model_names{"sc", "tso"};

inline constexpr std::uint32_t most_explored_threads = 32;
inline constexpr std::uint32_t most_searched_threads = 256;
inline constexpr std::uint64_t most_states = (1ULL << 31U) - 1;

struct Limits {
  std::optional<std::uint64_t> states;
  std::optional<std::uint64_t> bytes;  // by default, half of the memory that is available
  std::optional<double> seconds;
};

struct CheckOptions {
  std::uint32_t threads = 2;
  MemoryModel memory = MemoryModel::sc;
  std::uint32_t buffer_size = 4;  // stores that each thread can hold back, under tso
  bool reduce = true;
  bool search = false;
  std::uint64_t seed = 1;
  double effort = 1;  // scales the search's number of steps
  Limits limits;
  std::uint32_t numa_nodes = 2;  // made up: thread i is on node i mod this
  Settings settings;
};

}  // namespace lockbench
