#include "from_check.hpp"

#include <algorithm>

#include "harness/check/weak/orderings.hpp"

namespace lockbench {
namespace {

Possible possible_in(const Json& overtakes) {
  Possible possible;
  overtakes["claimed"].get_to(possible.claimed);
  if (overtakes["counted_from"] != "request") return possible;
  overtakes["unbounded"].get_to(possible.unbounded);
  overtakes["max"].get_to(overtakes["lower_bound"] == true ? possible.at_least : possible.max);
  if (possible.at_least == 0U) possible.at_least.reset();  // a search that had no time
  return possible;
}

std::string crash_in(const Json& check) {
  return "the lock's code ended with " + check["crash"].get<std::string>();
}

std::optional<std::string> why_undecided(const Json& check, const LockInfo& lock) {
  if (!lock.probed) return has_no_mark;
  if (!check["overtakes"]["unbounded"].is_null()) return std::nullopt;
  if (!check["crash"].is_null()) return crash_in(check);
  if (check["mutual_exclusion"] == false) return "the lock fails another property first";
  return lock.has(LOCKBENCH_ENDLESS_STATE)
             ? is_not_finite
             : "the exact value was out of reach; lockbench check --store can add a longer check or search";
}

}  // namespace

WorstCase nothing_known(const LockInfo& lock, std::uint32_t threads) {
  return {.lock = lock.name, .threads = threads, .overtakes = {.claimed = lock.claimed_overtakes(threads)}};
}

void add_setup(const LockInfo& lock, const Settings& settings, WorstCase& worst) {
  for (const auto& setting : lock.values_under(settings)) worst.parameters[setting.name] = setting.value;
  if (lock.has(LOCKBENCH_NUMA_AWARE) && worst.reason != depends_on_nodes) worst.numa_nodes = 1;
}

WorstCase worst_case_in(const Json& check, const LockInfo& lock) {
  WorstCase worst{.lock = lock.name,
                  .threads = check["threads"],
                  .overtakes = possible_in(check["overtakes"]),
                  .reason = why_undecided(check, lock)};
  if (check["exhaustive"] == true) check["states"].get_to(worst.states);
  check["broken_claims"].get_to(worst.broken_claims);
  if (lock.has_readers()) worst.reader_overtakes = possible_in(check["reader_overtakes"]);
  return worst;
}

void add_orderings(const Json& check, WorstCase& worst) {
  Orderings& orderings = worst.orderings.emplace();
  if (check.is_null() || check.contains("crash")) {
    orderings.reason = check.is_null() ? check::advice_to_rebuild : crash_in(check);
    return;
  }
  check["threads"].get_to(orderings.threads);
  check["passages"].get_to(orderings.passages);
  check["holds"].get_to(orderings.holds);
  check["broken"].get_to(orderings.broken);
  check["limit"].get_to(orderings.reason);
  if (orderings.holds == false && std::ranges::count(worst.broken_claims, "orderings") == 0)
    worst.broken_claims.emplace_back("orderings");
}

}  // namespace lockbench
