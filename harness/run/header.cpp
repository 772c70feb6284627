#include "header.hpp"

#include <algorithm>
#include <array>
#include <ctime>

#include "harness/doctor/diagnosis.hpp"
#include "harness/doctor/kernel_module.hpp"
#include "harness/doctor/machine.hpp"
#include "harness/measure/counters.hpp"
#include "harness/report/summary.hpp"
#include "harness/support/digest.hpp"
#include "harness/support/error.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

template <class Items, class Name>
Json list_of(const Items& items, Name name) {
  Json list = Json::array();
  for (const auto& item : items) list.push_back(name(item));
  return list;
}

Json stored_shard(const Plan& plan, const PlannedShard& shard) {
  Json json{{"index", shard.index},
            {"count", shard.count},
            {"checks", plan.checks().size()},
            {"run_measurements", shard.run_measurements}};
  if (plan.scenario.repeats_until_precise) json["budget_ns"] = plan.scenario.budget_ns;
  return json;
}

std::string shard_in(const RunHeader& header) {
  if (!header.scenario.contains("shard")) return "a whole run";
  return fmt::format("shard {}/{}", text_at(header.scenario, "/shard/index"),
                     text_at(header.scenario, "/shard/count"));
}

Json resolved_scenario(const Plan& plan) {
  const Scenario& s = plan.scenario;

  Json scenario{
      {"name", s.name},
      {"description", s.description},
      {"locks", list_of(plan.locks, [](const LockInfo* lock) { return lock->name; })},
      {"plugins",
       list_of(s.plugins, [](const auto& file) { return std::filesystem::canonical(file.value).string(); })},
      {"parameters", plan.settings},
      {"threads", plan.thread_counts},

      {"cpus", format_cpu_list(numbers_of(plan.cpus))}};
  for_each_key([&](const auto& key) {
    scenario[key.field()] = list_of(s.values_of(key), [](const auto& value) { return json_of_value(value); });
  });
  scenario.update({{"counters", list_of(s.counters, [](const CounterEvent& event) { return event.name; })},
                   {"duration_ns", s.duration_ns},
                   {"warmup_ns", s.warmup_ns},
                   {"repetitions", s.repeats_until_precise ? Json("auto") : Json(s.repetitions)},
                   {"seed", s.seed},
                   {"measurements", plan.cells.size() * s.repetitions}});
  if (s.repeats_until_precise) {
    scenario.update(
        {{"precision", s.precision}, {"budget_ns", plan.shard ? plan.shard->run_budget_ns : s.budget_ns}});
  }
  if (!s.command.empty()) {
    for (const char* of_loop : {"memory", "hold_ns", "think_ns", "shared_lines", "slots", "work",
                                "hold_distribution", "think_distribution"})
      scenario.erase(of_loop);
    scenario.update({{"command", s.command}, {"timeout_ns", s.timeout_ns}});
  }
  if (plan.shard) scenario["shard"] = stored_shard(plan, *plan.shard);
  return scenario;
}

std::vector<PluginBuild> plugins_of(const Plan& plan) {
  std::vector<PluginBuild> plugins;
  for (const LockInfo* lock : plan.locks) {
    if (lock->plugin.empty()) continue;
    auto known = std::ranges::find(plugins, lock->plugin, &PluginBuild::file);
    if (known == plugins.end()) known = plugins.insert(known, {lock->plugin, lock->plugin_digest});
    known->locks.push_back(lock->name);
  }
  return plugins;
}

std::vector<Warning> run_warnings(const Plan& plan, const Clock& clock, const RunOptions& options) {
  std::vector<Warning> warnings = warnings_in(diagnose(plan.cpus, clock));
  const std::uint64_t descriptors = plan.thread_counts.back() * plan.scenario.counters.size() + 16;
  if (const std::uint64_t allowed = allow_most_descriptors(); allowed < descriptors) {
    warnings.push_back(
        {"descriptors",
         fmt::format(
             "only {} descriptors are allowed, so some counters may be dropped; raise ulimit -n to {}",
             allowed, descriptors)});
  }
  if (std::ranges::any_of(plan.locks, [](const LockInfo* lock) { return lock->in_kernel.has_value(); }))
    std::ranges::move(kernel_warnings(), std::back_inserter(warnings));
  if (options.trace)
    warnings.push_back(
        {"trace", "tracing slows the probed pass, from which overtakes and the longest waits come"});
  if (options.perf_record)
    warnings.push_back(
        {"perf_record",
         "profiling slows the bare pass; for throughput and latency, run without --perf-record"});
  if (std::ranges::any_of(plan.cells, &PlannedCell::oversubscribed)) {
    warnings.push_back(
        {"oversubscribed",
         fmt::format(
             "cells with more than {} are oversubscribed: they measure the scheduler as much as the lock",
             count_of(plan.cpus.size(), "thread"))});
  }
#if !defined(__OPTIMIZE__) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  warnings.push_back(
      {"build", "this build is unoptimised or sanitised, so its timings mean nothing; build it as Release"});
#endif
  return warnings;
}

}  // namespace

std::optional<std::string> own_digest() {
  try {
    return digest_of("/proc/self/exe");
  } catch (const UserError&) {
    return std::nullopt;
  }
}

std::string utc_now(const char* format) {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, ::gmtime_r(&now, &parts))};
}

RunHeader make_header(const Plan& plan, const Topology& topology, const Clock& clock,
                      const RunOptions& options) {
  const RunHeader header{.version = LOCKBENCH_VERSION,
                         .started = utc_now("%Y-%m-%dT%H:%M:%SZ"),
                         .command = options.command,
                         .compiler = LOCKBENCH_COMPILER,
                         .flags = std::string(trim(LOCKBENCH_FLAGS)),
                         .scenario = resolved_scenario(plan),
                         .machine = describe_machine(topology, plan.cpus, clock),
                         .warnings = run_warnings(plan, clock, options),
                         .trace = options.trace,
                         .perf_record = options.perf_record,
                         .digest = own_digest(),
                         .plugins = plugins_of(plan)};
  // As it would be read back, so that it compares equal to a stored one.
  return header_from(Json::parse(to_text(record_of(header))));
}

std::optional<std::string> change_of_machine(const RunHeader& stored, const RunHeader& wanted) {
  for (const char* pointer : {"/host", "/cpu", "/topology"}) {
    const std::string was = text_at(stored.machine, pointer);
    const std::string is = text_at(wanted.machine, pointer);
    if (was != is) return fmt::format("{} was {} and is now {}", pointer + 1, was, is);
  }
  return std::nullopt;
}

void require_same_shard(const RunHeader& stored, const RunHeader& wanted) {
  if (shard_in(stored) != shard_in(wanted))
    refuse("it is {}, not {}; give each shard an --out of its own", shard_in(stored), shard_in(wanted));
}

void require_same_run(const RunHeader& stored, const RunHeader& wanted) {
  require_same_shard(stored, wanted);
  for (const auto& item : wanted.scenario.items()) {
    if (item.key() == "description") continue;
    // A key that an older version did not store shows up in the cells, which are compared too.
    const Json was = stored.scenario.value(item.key(), item.value());
    if (was != item.value()) {
      refuse("it is from a different scenario: {} was {} and is now {}", item.key(), to_text(was),
             to_text(item.value()));
    }
  }
  if (const auto change = change_of_machine(stored, wanted))
    refuse("it is from a different machine: {}", *change);
  if (stored.trace != wanted.trace) refuse("it was run {} --trace", stored.trace ? "with" : "without");
  if (stored.perf_record != wanted.perf_record)
    refuse("it was run {} --perf-record", stored.perf_record ? "with" : "without");
  if (stored.flags != wanted.flags || stored.compiler != wanted.compiler) {
    refuse("it is from a different build: {} with {}", stored.compiler, in_quotes(stored.flags));
  }
  for (const PluginBuild& was : stored.plugins) {
    const auto is = std::ranges::find(wanted.plugins, was.file, &PluginBuild::file);
    if (is != wanted.plugins.end() && is->digest != was.digest)
      refuse("the plugin {} has changed since, and one cell must not mix two builds; choose another --out",
             was.file);
  }
  if (stored.digest && wanted.digest && stored.digest != wanted.digest)
    refuse("lockbench was rebuilt since, and one cell must not mix two builds; choose another --out");
}

}  // namespace lockbench
