#pragma once

#include "harness/check/budget.hpp"
#include "harness/check/verdict/findings.hpp"

namespace lockbench::check {

// Explores every state and decides every property; under tso, exclusion and deadlock only. If it throws
// LimitReached, `findings` keeps what was decided by then.
void decide(System& system, bool reduce, Budget& budget, Findings& findings,
            std::uint64_t allowance = UINT64_MAX);

}  // namespace lockbench::check
