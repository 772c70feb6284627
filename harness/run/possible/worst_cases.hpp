// The checker's figures for a run's locks, stored beside what was observed.
#pragma once

#include "harness/plan/plan.hpp"
#include "harness/run/store.hpp"

namespace lockbench {

// Adds a record for each of the plan's checks that the store lacks, within the plan's budget of time.
void store_worst_cases(const Plan& plan, RunStore& store);

}  // namespace lockbench
