// The one parameter of the NUMA-aware locks.
#pragma once

#include <array>

#include "../api/about.hpp"

namespace lockbench {

inline constexpr std::array handover_limit{
    Parameter{"handover_limit", "handovers in a row inside one node while others wait", 64, 0, 1U << 30U}};

}  // namespace lockbench
