#include "worst_cases.hpp"

#include <chrono>
#include <map>

#include "harness/check/check.hpp"
#include "harness/support/terminal.hpp"

namespace lockbench {
namespace {

// Enough for the paper's locks at N = 4. A limit on states gives the same records on any machine.
constexpr std::uint64_t most_states_in_a_run = 500'000;

void decide_worst_case(const Plan& plan, const LockInfo& lock, double seconds, WorstCase& worst) {
  const Json check = check_lock(lock, {.threads = worst.threads,
                                       .limits = {.states = most_states_in_a_run, .seconds = seconds},
                                       .numa_nodes = 1,
                                       .settings = plan.settings});
  check["overtakes"]["unbounded"].get_to(worst.unbounded);
  check["overtakes"]["max"].get_to(worst.max);
  check["states"].get_to(worst.states);
  check["broken_claims"].get_to(worst.broken_claims);
  if (worst.unbounded) return;
  worst.reason = check["limit"].is_null() ? "the lock fails another property first"
                                          : "the check reached the run's limit; use `lockbench check`";
  if (!check["crash"].is_null())
    worst.reason = "the lock's code ended with " + check["crash"].get<std::string>();
}

std::optional<std::string> why_not_checked(const Plan& plan, const LockInfo& lock) {
  if (lock.has(LOCKBENCH_ENDLESS_STATE)) return "the lock's state is not finite";
  if (lock.has(LOCKBENCH_NUMA_AWARE) && shape_of(plan.cpus).nodes > 1)
    return "it depends on the threads' nodes; use `lockbench check --nodes`";
  return std::nullopt;
}

}  // namespace

void store_worst_cases(const Plan& plan, RunStore& store) {
  const auto start = std::chrono::steady_clock::now();
  const double budget = plan.check_budget_seconds();
  std::map<const LockInfo*, std::optional<std::string>> given_up;
  ProgressLine progress;
  for (const PlannedCheck& check : plan.checks()) {
    const LockInfo& lock = *check.lock;
    if (store.has_worst_case(lock.name, check.threads)) continue;
    progress.show(fmt::format("checking {} with {} threads", lock.name, check.threads));
    WorstCase worst{.lock = lock.name,
                    .threads = check.threads,
                    .claimed = lock.claimed_overtakes(check.threads),
                    .reason = given_up[&lock] ? given_up[&lock] : why_not_checked(plan, lock)};
    const double left =
        budget - std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (!worst.reason && left <= 0)
      worst.reason = "the run's time for checks was spent; use `lockbench check`";
    try {
      if (!worst.reason) decide_worst_case(plan, lock, left, worst);
    } catch (const UserError& error) {
      worst.reason = error.what();
    }
    given_up[&lock] = worst.reason;  // more threads would fare no better
    store.append(record_of(worst));
  }
}

}  // namespace lockbench
