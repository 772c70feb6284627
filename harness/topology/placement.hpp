#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "topology.hpp"

namespace lockbench {

enum class Placement { compact, scatter, smt, none };
inline constexpr std::array<std::string_view, 4> placement_names{"compact", "scatter", "smt", "none"};

inline std::string_view name_of(Placement placement) {
  return placement_names[static_cast<std::size_t>(placement)];
}

// The CPU of each thread, wrapping round if they run out; empty for Placement::none.
// `cpus` is in hwloc's order and not empty.
std::vector<Cpu> place(const std::vector<Cpu>& cpus, Placement placement, std::size_t threads);

}  // namespace lockbench
