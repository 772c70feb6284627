// The threads of a torture test, and the director that pauses and moves them.
#pragma once

#include "harness/process/child.hpp"
#include "scoreboard.hpp"
#include "torture.hpp"

namespace lockbench {

// Beats the pulse while there is progress, and never returns if there is none: run it in a child.
void run_chamber(const LockInfo& lock, const TortureOptions& options, const Topology& topology,
                 const Scoreboard& board, Pulse& pulse);

}  // namespace lockbench
