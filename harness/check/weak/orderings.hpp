// The checks under c11 that a user can ask for. Each returns JSON; docs/orderings.md has its fields.
#pragma once

#include "harness/check/budget.hpp"
#include "harness/support/json.hpp"

namespace lockbench::check {

inline constexpr const char* advice_to_rebuild =
    "its steps carry no orderings, because it was compiled with older headers; rebuild the plugin";

// With options.threads. Without options.passages, as many passages as are in reach.
Json check_under_c11(const LockInfo& lock, const CheckOptions& options, Budget& budget);

// With two threads and then three, as far as about `allowance` states reach. Null if the steps have no
// orderings.
Json check_small_under_c11(const LockInfo& lock, const CheckOptions& options, std::uint64_t allowance,
                           Budget& budget);

// Each ordering one step weaker, with two threads up to options.threads.
Json weaken_each_ordering(const LockInfo& lock, const CheckOptions& options, Budget& budget);

}  // namespace lockbench::check
