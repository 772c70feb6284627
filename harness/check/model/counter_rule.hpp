#pragma once

#include "system.hpp"

namespace lockbench::check {

// A checked Counter wraps early, which changes nothing for a lock that only compares its values for equality.
// This plays random schedules on `system` and on one whose counters do not wrap, and refuses the lock if they
// differ.
void require_counters_may_wrap(System& system, const LockInfo& lock, CheckOptions options);

}  // namespace lockbench::check
