// The checker: explores a lock's own lock() and unlock() under every interleaving. See docs/checker.md.
#pragma once

#include <functional>
#include <string>

#include "harness/registry/lock_info.hpp"
#include "harness/support/error.hpp"
#include "harness/support/json.hpp"
#include "options.hpp"

namespace lockbench {

// What `check --json` prints. The lock's code runs in a child process. Refuses a lock that cannot be checked,
// or that breaks the rules.
Json check_lock(const LockInfo& lock, const CheckOptions& options,
                const std::function<void(const std::string&)>& on_progress = {});

// What `check --weaken --json` prints.
Json weaken_lock(const LockInfo& lock, const CheckOptions& options,
                 const std::function<void(const std::string&)>& on_progress = {});

// The "orderings" of check_lock alone.
Json check_orderings(const LockInfo& lock, const CheckOptions& options);

// False too where that cannot be told, as of a lock that is not written over the memory policy.
bool waits_in_unlock(const LockInfo& lock, const Settings& settings);

// Of check_lock or weaken_lock.
Exit exit_status_of(const Json& check);

}  // namespace lockbench
