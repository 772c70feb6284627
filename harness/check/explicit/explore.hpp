#pragma once

#include "graph.hpp"

namespace lockbench::check {

// Every reachable state; or those found before two threads were inside, or before a limit was reached.
Graph explore(System& system, bool reduce, Budget& budget, std::uint64_t allowance = UINT64_MAX);

}  // namespace lockbench::check
