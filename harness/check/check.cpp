#include "check.hpp"

#include <sys/resource.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "harness/check/explicit/decide.hpp"
#include "harness/check/search/search.hpp"
#include "harness/check/verdict/witness.hpp"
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
      if (std::exchange(last, crossings) != crossings || crossings % 2 == 0) pulse.beat();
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

void add_overtakes(const LockInfo& lock, const CheckOptions& options, const Findings& findings, Json& json) {
  const auto claimed = lock.claimed_overtakes(options.threads);
  Json& overtakes =
      json["overtakes"] = {{"unbounded", nullptr},  {"max", nullptr},
                           {"per_thread", nullptr}, {"lower_bound", options.search},
                           {"claimed", claimed},    {"counted_from", lock.probed ? "request" : "first step"}};
  if (!findings.overtaking) return;
  const auto count = [](std::uint64_t number) { return number == unbounded ? Json() : Json(number); };
  const std::uint64_t most = std::ranges::max(findings.overtaking->per_thread);
  if (most == unbounded || !options.search) overtakes["unbounded"] = most == unbounded;
  overtakes["max"] = count(most);
  for (const std::uint64_t number : findings.overtaking->per_thread)
    overtakes["per_thread"].push_back(count(number));
  if (claimed && most > *claimed) json["broken_claims"].push_back("overtakes");
}

Json json_of(const LockInfo& lock, const CheckOptions& options, const Findings& findings) {
  Json json{{"lock", lock.name},
            {"threads", options.threads},
            {"memory", memory_model_names[static_cast<std::size_t>(options.memory)]},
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
  json.update({{"claims", claims},
               {"broken_claims", broken},
               {"limit", findings.limit},
               {"crash", nullptr},
               {"seed", options.search ? Json(options.seed) : Json()},
               {"buffer_size", options.memory == MemoryModel::tso ? Json(options.buffer_size) : Json()},
               {"numa_nodes", lock.has(LOCKBENCH_NUMA_AWARE) ? Json(options.numa_nodes) : Json()},
               {"parameters", Json::object()},
               {"seconds", nullptr},
               {"peak_memory_bytes", nullptr}});
  for (const auto& setting : lock.values_under(options.settings))
    json["parameters"][setting.name] = setting.value;
  add_overtakes(lock, options, findings, json);
  json["witnesses"] = Json::object();
  return json;
}

Json check_here(const LockInfo& lock, const CheckOptions& options, Pulse& pulse) {
  const Heartbeat heartbeat(pulse);
  const bool is_endless = lock.has(LOCKBENCH_ENDLESS_STATE) && !options.search;
  Limits limits = options.limits;
  if (is_endless && !limits.states) limits.states = 200'000;
  Budget budget(limits, [&](const std::string& activity) { pulse.set_activity(activity); });
  System system(lock, options);
  Findings findings;
  try {
    if (options.search) {
      search(system, options, budget, findings);
    } else if (options.threads > most_explored_threads) {
      findings.limit = fmt::format("it explores at most {} threads", most_explored_threads);
    } else {
      decide(system, options.reduce && !is_endless, budget, findings);
    }
  } catch (const LimitReached& limit) {
    findings.limit = std::string(is_endless ? "this lock's state is not finite, and " : "") + limit.what();
  } catch (const std::bad_alloc&) {
    findings.limit = "the system gave it no more memory";
  }
  Json json = json_of(lock, options, findings);
  for (std::size_t i = 0; i < property_names.size(); ++i) {
    const auto& schedule = findings.decisions[i].counterexample;
    if (schedule) json["witnesses"][property_names[i].key] = narrate(system, *schedule);
  }
  if (findings.overtaking && findings.overtaking->witness) {
    json["witnesses"]["overtakes"] = narrate(system, *findings.overtaking->witness);
  }
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  json["seconds"] = budget.seconds();
  json["peak_memory_bytes"] = usage.ru_maxrss * 1024;
  return json;
}

}  // namespace

Json check_lock(const LockInfo& lock, const CheckOptions& options,
                const std::function<void(const std::string&)>& on_progress) {
  const std::string name = in_quotes(lock.name);
  if (!lock.checked) {
    refuse(
        "the lock {} cannot be checked, because it is not written over the memory policy; it can still be "
        "run",
        name);
  }
  lock.require_takes(options.threads);
  const ChildOutcome outcome =
      run_in_child([&](Pulse& pulse) { return to_text(check_here(lock, options, pulse)); },
                   {patience_with_lock_code, [&](const Pulse& pulse) {
                      if (on_progress) on_progress(pulse.activity());
                    }});
  if (outcome.ending == ChildOutcome::Ending::hung) {
    refuse(
        "the lock {} breaks the checker's rules: it spins outside an await, or blocks: its code ran for {} s "
        "without a step. Wait on cells, with await() or retry()",
        name, patience_with_lock_code.count());
  }
  if (outcome.ending == ChildOutcome::Ending::finished) return Json::parse(outcome.output);
  Json json = json_of(lock, options, {});
  json["crash"] = outcome.cause;
  return json;
}

Exit exit_status_of(const Json& check) {
  if (!check["broken_claims"].empty() || !check["crash"].is_null()) return Exit::lock_failed;
  return check["limit"].is_null() ? Exit::fine : Exit::inconclusive;
}

}  // namespace lockbench
