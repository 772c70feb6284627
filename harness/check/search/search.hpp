#pragma once

#include "harness/check/budget.hpp"
#include "harness/check/verdict/findings.hpp"

namespace lockbench::check {

// Looks for bad schedules: random ones, then ambushes improved by hill climbing. It can show that a property
// fails but never that it holds, and its overtakes are a lower bound. The effort is counted in steps, so a
// seed gives the same result on any machine.
void search(System& system, const CheckOptions& options, const Budget& budget, Findings& findings);

}  // namespace lockbench::check
