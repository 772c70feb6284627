#include "header.hpp"

#include <algorithm>
#include <array>
#include <ctime>

#include "harness/measure/machine.hpp"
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
      {"duration_ns", s.duration_ns},
      {"warmup_ns", s.warmup_ns},
      {"repetitions", s.repetitions},
      {"seed", s.seed},
      {"measurements", plan.cells.size() * s.repetitions}};
}

std::vector<std::string> run_warnings(const Plan& plan, const Clock& clock) {
  std::vector<std::string> warnings = machine_warnings(plan.cpus, clock);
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
                      const std::string& command) {
  const RunHeader header{.version = LOCKBENCH_VERSION,
                         .started = utc_now("%Y-%m-%dT%H:%M:%SZ"),
                         .command = command,
                         .compiler = LOCKBENCH_COMPILER,
                         .flags = std::string(trim(LOCKBENCH_FLAGS)),
                         .scenario = resolved_scenario(plan),
                         .machine = describe_machine(topology, plan.cpus, clock),
                         .warnings = run_warnings(plan, clock)};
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
  if (stored.flags != wanted.flags || stored.compiler != wanted.compiler) {
    refuse("it is from a different build: {} with {}", stored.compiler, in_quotes(stored.flags));
  }
}

}  // namespace lockbench
