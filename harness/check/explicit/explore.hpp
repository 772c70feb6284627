#pragma once

#include "graph.hpp"

namespace lockbench::check {

// Every reachable state; or those found before two threads were inside, or before a limit was reached.
Graph explore(System& system, bool reduce, Budget& budget);

}  // namespace lockbench::check
