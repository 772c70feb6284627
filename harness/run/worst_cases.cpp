#include "worst_cases.hpp"

#include <algorithm>
#include <chrono>
#include <map>

#include "harness/check/check.hpp"
#include "harness/check/weak/orderings.hpp"
#include "harness/support/terminal.hpp"

namespace lockbench {
namespace {

// Enough for the paper's locks at N = 4. A limit on states gives the same records on any machine.
constexpr std::uint64_t most_states_in_a_run = 500'000;
constexpr std::uint64_t states_for_orderings_in_a_run = 60'000;

constexpr const char* time_was_spent = "the run's time for checks was spent; use `lockbench check`";

Orderings orderings_of(const Plan& plan, const LockInfo& lock, std::uint32_t threads) {
  const Json check = check_orderings(
      lock,
      {.threads = threads, .settings = plan.settings, .states_for_orderings = states_for_orderings_in_a_run});
  if (check.is_null()) return {.reason = check::advice_to_rebuild};
  if (check.contains("crash"))
    return {.reason = "the lock's code ended with " + check["crash"].get<std::string>()};
  Orderings orderings{.threads = check["threads"].get<std::uint32_t>(),
                      .passages = check["passages"].get<std::uint32_t>()};
  check["holds"].get_to(orderings.holds);
  check["broken"].get_to(orderings.broken);
  check["limit"].get_to(orderings.reason);
  return orderings;
}

// Of a lock that is right without reordering, or not known to be wrong.
void add_orderings(const Plan& plan, const LockInfo& lock, WorstCase& worst) {
  const auto is_basic = [](const std::string& claim) {
    return claim == "mutual_exclusion" || claim == "deadlock_free";
  };
  if (std::ranges::any_of(worst.broken_claims, is_basic)) {
    worst.orderings = {.reason = "the lock fails without any reordering"};
    return;
  }
  worst.orderings = orderings_of(plan, lock, worst.threads);
  if (worst.orderings->holds == false) worst.broken_claims.emplace_back("orderings");
}

void decide_worst_case(const Plan& plan, const LockInfo& lock, double seconds, WorstCase& worst) {
  const Json check = check_lock(lock, {.threads = worst.threads,
                                       .limits = {.states = most_states_in_a_run, .seconds = seconds},
                                       .numa_nodes = 1,
                                       .settings = plan.settings});
  check["states"].get_to(worst.states);
  check["broken_claims"].get_to(worst.broken_claims);
  if (!lock.probed) {
    worst.reason = "the lock has no request mark";
    return;
  }
  check["overtakes"]["unbounded"].get_to(worst.unbounded);
  check["overtakes"]["max"].get_to(worst.max);
  if (const Json& of_readers = check["reader_overtakes"]; !of_readers.is_null()) {
    ReaderWorstCase& readers = worst.reader_overtakes.emplace();
    of_readers["unbounded"].get_to(readers.unbounded);
    of_readers["max"].get_to(readers.max);
    of_readers["claimed"].get_to(readers.claimed);
  }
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
  std::map<const LockInfo*, std::optional<Orderings>> orderings;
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
    if (!worst.reason && left <= 0) worst.reason = time_was_spent;
    // The small check has at most three threads.
    worst.orderings = orderings[&lock].value_or(Orderings{.reason = time_was_spent});
    try {
      if (!worst.reason) decide_worst_case(plan, lock, left, worst);
      if (left > 0 && check.threads <= 3 && worst.orderings->holds != false) add_orderings(plan, lock, worst);
    } catch (const UserError& error) {
      worst.reason = worst.orderings->reason = error.what();
    }
    orderings[&lock] = worst.orderings;
    given_up[&lock] = worst.reason;  // more threads would fare no better
    store.append(record_of(worst));
  }
}

}  // namespace lockbench
