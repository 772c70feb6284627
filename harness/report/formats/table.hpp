#pragma once

#include <string>

#include "harness/report/summary.hpp"

namespace lockbench {

// The comparison for a terminal, in at most 100 columns.
std::string terminal_table(const RunSummary& run, bool colour);

}  // namespace lockbench
