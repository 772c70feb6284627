#pragma once

#include <cstdint>
#include <vector>

#include "harness/scenario/scenario.hpp"

namespace lockbench {

// The scenario's `threads` as numbers on these CPUs, ascending.
std::vector<std::uint32_t> resolve_threads(const Scenario& scenario, const std::vector<Cpu>& cpus);

}  // namespace lockbench
