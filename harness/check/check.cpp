#include "check.hpp"

#include <sys/resource.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "engines.hpp"
#include "harness/check/model/counter_rule.hpp"
#include "harness/check/model/release_rule.hpp"
#include "harness/check/search/search.hpp"
#include "harness/check/symbolic/conclude.hpp"
#include "harness/check/verdict/witness.hpp"
#include "harness/check/weak/orderings.hpp"
#include "harness/process/child.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

using namespace check;

constexpr auto patience_with_lock_code = std::chrono::seconds(5);

// Beats for as long as the checker's own code runs, and stops if one call into the lock's never returns.
class Heartbeat {
 public:
  explicit Heartbeat(Pulse& pulse) : thread_([&pulse](const std::stop_token& stop) { beat(pulse, stop); }) {}

 private:
  static void beat(Pulse& pulse, const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock held(mutex);
    std::condition_variable_any alarm;
    for (std::uint64_t last = 0; !stop.stop_requested();) {
      const std::uint64_t crossings = lock_code_crossings.load(std::memory_order_relaxed);
      if (std::exchange(last, crossings) != crossings || crossings % 2 == 0) {
        pulse.beat();
      } else {
        pulse.set_activity(place_of(
            {latest_file.load(std::memory_order_relaxed), latest_line.load(std::memory_order_relaxed)}));
      }
      alarm.wait_for(held, stop, std::chrono::milliseconds(200), [] { return false; });
    }
  }

  std::jthread thread_;
};

std::array<bool, property_names.size()> claims_of(const LockInfo& lock) {
  const bool is_lock = !lock.has(LOCKBENCH_CLAIMS_NO_EXCLUSION);
  return {is_lock,
          is_lock,
          is_lock,
          lock.has(LOCKBENCH_CLAIMS_STARVATION_FREE),
          lock.has(LOCKBENCH_CLAIMS_STARVATION_FREE_IF_FAIR),
          lock.has(LOCKBENCH_CLAIMS_RELEASE_COMPLETES)};
}

const char* overtakes_key(Role role) { return role == Role::reader ? "reader_overtakes" : "overtakes"; }

void add_overtakes(const LockInfo& lock, const CheckOptions& options, const Findings& findings, Role role,
                   Json& json) {
  Json& overtakes = json[overtakes_key(role)];
  if (role == Role::reader && !lock.has_readers()) return;
  const auto claimed = lock.claimed_overtakes(options.threads, role);
  overtakes = {{"unbounded", nullptr},  {"max", nullptr},
               {"per_thread", nullptr}, {"lower_bound", options.search},
               {"claimed", claimed},    {"counted_from", lock.probed ? "request" : "first step"}};
  if (!findings.overtaking.contains(role)) return;
  const std::vector<std::uint64_t>& per_thread = findings.overtaking.at(role).per_thread;
  const auto count = [](std::uint64_t number) { return number == unbounded ? Json() : Json(number); };
  const std::uint64_t most = std::ranges::max(per_thread);
  if (most == unbounded || !options.search) overtakes["unbounded"] = most == unbounded;
  overtakes["max"] = count(most);
  for (const std::uint64_t number : per_thread) overtakes["per_thread"].push_back(count(number));
  if (claimed && most > *claimed) json["broken_claims"].push_back(overtakes_key(role));
}

const char* engine_of(const CheckOptions& options, const Findings& findings) {
  if (options.search) return "search";
  return findings.is_symbolic || options.engine == Engine::symbolic ? "symbolic" : "explicit";
}

Json json_of(const LockInfo& lock, const CheckOptions& options, const Findings& findings) {
  Json json{{"lock", lock.name},
            {"threads", options.threads},
            {"memory", memory_model_names[static_cast<std::size_t>(options.memory)]},
            {"engine", engine_of(options, findings)},
            {"exhaustive", findings.exhaustive},
            {"states", findings.states}};
  Json claims = Json::array();
  Json broken = Json::array();
  for (std::size_t i = 0; i < property_names.size(); ++i) {
    const Decision& decision = findings.decisions[i];
    json[property_names[i].key] = decision.is_decided ? Json(!decision.counterexample) : Json();
    if (claims_of(lock)[i]) claims.push_back(property_names[i].key);
    if (claims_of(lock)[i] && decision.counterexample) broken.push_back(property_names[i].key);
  }
  json.update({{"orders_data", nullptr},
               {"claims", claims},
               {"broken_claims", broken},
               {"limit", findings.limit},
               {"crash", nullptr},
               {"seed", options.search ? Json(options.seed) : Json()},
               {"buffer_size", options.memory == MemoryModel::tso ? Json(options.buffer_size) : Json()},
               {"numa_nodes", lock.has(LOCKBENCH_NUMA_AWARE) ? Json(options.numa_nodes) : Json()},
               {"passages", nullptr},
               {"orderings", nullptr},
               {"tries", nullptr},
               {"with_tries", options.tries},
               {"not_checked", {{"orderings", "--memory was given"}}},
               {"parameters", Json::object()},
               {"seconds", nullptr},
               {"peak_memory_bytes", nullptr}});
  for (const auto& setting : lock.values_under(options.settings))
    json["parameters"][setting.name] = setting.value;
  for (const Role role : {Role::writer, Role::reader}) add_overtakes(lock, options, findings, role, json);
  json["witnesses"] = Json::object();
  return json;
}

Json check_c11(const LockInfo& lock, const CheckOptions& options, Budget& budget) {
  Json json = json_of(lock, options, {});
  if (options.threads > most_explored_threads) {
    json["limit"] = fmt::format("it explores at most {} threads", most_explored_threads);
    return json;
  }
  Json verdict = check_under_c11(lock, options, budget);
  json["not_checked"] = Json::object();
  if (!lock.has(LOCKBENCH_CLAIMS_NO_EXCLUSION)) {
    json["claims"].push_back("orders_data");
    json["broken_claims"] = verdict["broken"];
  }
  for (const auto& item : verdict.items()) {
    if (item.key() != "holds" && item.key() != "broken") json[item.key()] = item.value();
  }
  verdict.erase("witnesses");
  json["orderings"] = verdict;
  return json;
}

// Its limit on states is its own, and does not depend on the machine. Only the time is shared.
void add_orderings(const LockInfo& lock, const CheckOptions& options, const Budget& so_far, Json& json) {
  json["not_checked"].erase("orderings");
  if (json["mutual_exclusion"] == false || json["deadlock_free"] == false) {
    json["not_checked"]["orderings"] = "the lock fails without any reordering";
    return;
  }
  Budget budget = so_far.with_time_only();
  const Json& orderings = json["orderings"] =
      check_small_under_c11(lock, options, options.states_for_orderings, budget);
  if (orderings.is_null()) {
    json["not_checked"]["orderings"] = advice_to_rebuild;
  } else if (orderings["holds"] == false && !lock.has(LOCKBENCH_CLAIMS_NO_EXCLUSION)) {
    json["broken_claims"].push_back("orderings");
  } else if (lock.checked.value().try_lock != nullptr || lock.checked.value().try_lock_shared != nullptr) {
    CheckOptions trying = options;
    trying.tries = true;
    json["tries"] = check_small_under_c11(lock, trying, options.states_for_orderings / 2, budget);
    if (json["tries"]["holds"] == false && !lock.has(LOCKBENCH_CLAIMS_NO_EXCLUSION))
      json["broken_claims"].push_back("tries");
  }
}

Json witnesses_of(System& system, const Findings& findings) {
  Json witnesses = Json::object();
  for (std::size_t i = 0; i < property_names.size(); ++i) {
    const auto& schedule = findings.decisions[i].counterexample;
    if (schedule) witnesses[property_names[i].key] = narrate(system, *schedule);
  }
  for (const auto& [role, overtaking] : findings.overtaking) {
    if (overtaking.witness) witnesses[overtakes_key(role)] = narrate(system, *overtaking.witness);
  }
  return witnesses;
}

Json check_interleavings(const LockInfo& lock, const CheckOptions& options, Budget& budget) {
  const bool is_endless = lock.has(LOCKBENCH_ENDLESS_STATE) && !options.search;
  System system(lock, options);
  require_counters_may_wrap(system, lock, options);
  Findings findings;
  try {
    if (options.search) {
      if (options.fits_search_to_time) budget.restart_clock();
      search(system, options, budget, findings);
    } else if (options.threads > most_explored_threads) {
      findings.limit = fmt::format("it explores at most {} threads", most_explored_threads);
    } else {
      CheckOptions exploring = options;
      exploring.reduce = options.reduce && !is_endless;
      run_engine(system, exploring, budget, findings);
    }
  } catch (const LimitReached& limit) {
    findings.limit = std::string(is_endless ? "this lock's state is not finite, and " : "") + limit.what();
  } catch (const std::bad_alloc&) {
    findings.limit = "the system gave it no more memory";
  }
  Json json = json_of(lock, options, findings);
  if (options.tells_witnesses) json["witnesses"] = witnesses_of(system, findings);
  for (const auto& property : property_names) {
    if (findings.is_symbolic && findings.exhaustive && json[property.key].is_null())
      json["not_checked"][property.key] = beyond_symbolic;
  }
  json["from_older_headers"] = system.automata().runner().lacks_orders();
  return json;
}

Json check_here(const LockInfo& lock, const CheckOptions& options, Budget& budget) {
  Json json = options.memory == MemoryModel::c11 ? check_c11(lock, options, budget)
                                                 : check_interleavings(lock, options, budget);
  json["seconds"] = budget.seconds();
  if (options.states_for_orderings != 0) add_orderings(lock, options, budget, json);
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  json["peak_memory_bytes"] = usage.ru_maxrss * 1024;
  return json;
}

using Progress = std::function<void(const std::string&)>;

// After a crash, `blank` with its cause.
Json in_child(const LockInfo& lock, const Limits& limits, const std::function<Json(Budget&)>& work,
              Json blank, const Progress& on_progress) {
  const std::string name = in_quotes(lock.name);
  if (!lock.checked) {
    refuse(
        "the lock {} cannot be checked, because it is not written over the memory policy; it can still be "
        "run",
        name);
  }
  const auto watched = [&](Pulse& pulse) {
    const Heartbeat heartbeat(pulse);
    Budget budget(limits, [&](const std::string& activity) { pulse.set_activity(activity); });
    return to_text(work(budget));
  };
  const ChildOutcome outcome = run_in_child(watched, {patience_with_lock_code, [&](const Pulse& pulse) {
                                                        if (on_progress) on_progress(pulse.activity());
                                                      }});
  if (outcome.ending == ChildOutcome::Ending::hung) {
    refuse(
        "the lock {} breaks the checker's rules{}: it spins outside an await, or blocks: its code ran for {} "
        "s "
        "without a step. Wait on cells, with await() or retry()",
        name, outcome.activity.empty() ? "" : " after " + outcome.activity, patience_with_lock_code.count());
  }
  if (outcome.ending == ChildOutcome::Ending::finished) return Json::parse(outcome.output);
  blank["crash"] = outcome.cause;
  return blank;
}

}  // namespace

Json check_lock(const LockInfo& lock, const CheckOptions& options, const Progress& on_progress) {
  lock.require_takes(options.threads);
  CheckOptions limited = options;
  if (lock.has(LOCKBENCH_ENDLESS_STATE) && options.memory != MemoryModel::c11 && !options.search &&
      !options.limits.states)
    limited.limits.states = 200'000;
  return in_child(
      lock, limited.limits, [&](Budget& budget) { return check_here(lock, limited, budget); },
      json_of(lock, options, {}), on_progress);
}

Json weaken_lock(const LockInfo& lock, const CheckOptions& options, const Progress& on_progress) {
  lock.require_takes(options.threads);
  const auto work = [&](Budget& budget) {
    Json json = weaken_each_ordering(lock, options, budget);
    json.update({{"broken_claims", json["orderings"]["broken"]}, {"crash", nullptr}});
    return json;
  };
  return in_child(lock, options.limits, work, {{"lock", lock.name}, {"broken_claims", Json::array()}},
                  on_progress);
}

Json check_orderings(const LockInfo& lock, const CheckOptions& options) {
  const auto work = [&](Budget& budget) {
    return check_small_under_c11(lock, options, options.states_for_orderings, budget);
  };
  return in_child(lock, options.limits, work, Json::object(), {});
}

bool waits_in_unlock(const LockInfo& lock, const Settings& settings) {
  const auto work = [&](Budget& /*budget*/) {
    System system(lock, {.threads = std::min(3U, lock.max_threads.value_or(3)), .settings = settings});
    return Json{{"waits", finds_wait_in_unlock(system)}};
  };
  try {
    return in_child(lock, {}, work, {{"waits", false}}, {})["waits"];
  } catch (const UserError&) {
    return false;
  }
}

Exit exit_status_of(const Json& check) {
  if (!check["broken_claims"].empty() || !check["crash"].is_null()) return Exit::lock_failed;
  const bool has_open_orderings = !check["orderings"].is_null() && check["orderings"]["holds"].is_null();
  return check["limit"].is_null() && !has_open_orderings ? Exit::fine : Exit::inconclusive;
}

}  // namespace lockbench
