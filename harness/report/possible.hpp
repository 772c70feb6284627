// The checker's figures for a run, as reports give them.
#pragma once

#include "summary.hpp"

namespace lockbench {

// Sorts them by size and lock. What was observed is possible, so it raises a lower bound.
void settle_worst_cases(RunSummary& run);

}  // namespace lockbench
