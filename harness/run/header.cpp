#include "header.hpp"

#include <algorithm>
#include <array>
#include <ctime>

#include "harness/doctor/diagnosis.hpp"
#include "harness/doctor/machine.hpp"
#include "harness/measure/counters.hpp"
#include "harness/report/summary.hpp"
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

Json resolved_scenario(const Plan& plan) {
  const Scenario& s = plan.scenario;
  const auto word = [](auto choice) { return name_of(choice); };
  return {
      {"name", s.name},
      {"description", s.description},
      {"locks", list_of(plan.locks, [](const LockInfo* lock) { return lock->name; })},
      {"plugins",
       list_of(s.plugins, [](const auto& file) { return std::filesystem::canonical(file.value).string(); })},
      {"parameters", plan.settings},
      {"threads", plan.thread_counts},
      {"placement", list_of(s.placements, word)},
      {"cpus", format_cpu_list(numbers_of(plan.cpus))},
      {"memory", list_of(plan.memory, [](const MemoryChoice& choice) { return choice.name(); })},
      {"wait", list_of(s.waits, word)},
      {"hold_ns", s.holds_ns},
      {"think_ns", s.thinks_ns},
      {"shared_lines", s.shared_lines},
      {"slots", list_of(s.slots, word)},
      {"work", list_of(s.works, word)},
      {"hold_distribution", list_of(s.hold_distributions, word)},
      {"think_distribution", list_of(s.think_distributions, word)},
      {"counters", list_of(s.counters, [](const CounterEvent& event) { return event.name; })},
      {"duration_ns", s.duration_ns},
      {"warmup_ns", s.warmup_ns},
      {"repetitions", s.repetitions},
      {"seed", s.seed},
      {"measurements", plan.cells.size() * s.repetitions}};
}

std::vector<std::string> run_warnings(const Plan& plan, const Clock& clock, const RunOptions& options) {
  std::vector<std::string> warnings = warnings_in(diagnose(plan.cpus, clock));
  const std::uint64_t descriptors = plan.thread_counts.back() * plan.scenario.counters.size() + 16;
  if (const std::uint64_t allowed = allow_most_descriptors(); allowed < descriptors) {
    warnings.push_back(
        fmt::format("only {} descriptors are allowed, so some counters may be dropped; raise ulimit -n to {}",
                    allowed, descriptors));
  }
  if (options.trace)
    warnings.emplace_back("tracing slows the probed pass; for latencies, run without --trace");
  if (options.perf_record)
    warnings.emplace_back("sampling slows the bare pass; for throughput, run without --perf-record");
  if (std::ranges::any_of(plan.cells, &PlannedCell::oversubscribed)) {
    warnings.push_back(fmt::format(
        "cells with more than {} are oversubscribed: they measure the scheduler as much as the lock",
        count_of(plan.cpus.size(), "thread")));
  }
#if !defined(__OPTIMIZE__) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  warnings.emplace_back(
      "this build is unoptimised or sanitised, so its timings mean nothing; build it as Release");
#endif
  return warnings;
}

}  // namespace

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
                         .perf_record = options.perf_record};
  // As it would be read back, so that it compares equal to a stored one.
  return header_from(Json::parse(to_text(record_of(header))));
}

void require_same_run(const RunHeader& stored, const RunHeader& wanted) {
  for (const auto& item : wanted.scenario.items()) {
    if (item.key() == "description") continue;
    // A key that an older version did not store shows up in the cells, which are compared too.
    const Json was = stored.scenario.value(item.key(), item.value());
    if (was != item.value()) {
      refuse("it is from a different scenario: {} was {} and is now {}", item.key(), to_text(was),
             to_text(item.value()));
    }
  }
  for (const char* pointer : {"/host", "/cpu", "/topology"}) {
    const std::string was = text_at(stored.machine, pointer);
    const std::string is = text_at(wanted.machine, pointer);
    if (was != is) refuse("it is from a different machine: {} was {} and is now {}", pointer + 1, was, is);
  }
  if (stored.trace != wanted.trace) refuse("it was run {} --trace", stored.trace ? "with" : "without");
  if (stored.perf_record != wanted.perf_record)
    refuse("it was run {} --perf-record", stored.perf_record ? "with" : "without");
  if (stored.flags != wanted.flags || stored.compiler != wanted.compiler) {
    refuse("it is from a different build: {} with {}", stored.compiler, in_quotes(stored.flags));
  }
}

}  // namespace lockbench
