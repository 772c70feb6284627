#include "plan.hpp"

#include <algorithm>

#include "harness/support/error.hpp"
#include "thread_counts.hpp"

namespace lockbench {
namespace {

template <class T>
void add_once(std::vector<T>& items, const T& item) {
  if (std::ranges::find(items, item) == items.end()) items.push_back(item);
}

std::vector<const LockInfo*> resolve_locks(const Scenario& scenario, const Registry& registry) {
  std::vector<const LockInfo*> locks;
  for (const auto& name : scenario.locks) {
    for (const LockInfo* lock : at_origin(name.origin, [&] { return registry.select(name.value); }))
      add_once(locks, lock);
  }
  return locks;
}

std::vector<Cpu> resolve_cpus(const Scenario& scenario, const Topology& topology) {
  std::vector<Cpu> cpus = topology.cpus();
  if (!scenario.cpus) return cpus;
  const auto& wanted = scenario.cpus->value;
  std::vector<unsigned> usable = numbers_of(cpus);
  std::ranges::sort(usable);
  std::vector<unsigned> missing;
  std::ranges::set_difference(wanted, usable, std::back_inserter(missing));
  if (!missing.empty()) {
    refuse("{}: CPU {} is absent, offline or not allowed; the usable CPUs are {}", scenario.cpus->origin,
           format_cpu_list(missing), format_cpu_list(usable));
  }
  std::erase_if(cpus, [&](const Cpu& cpu) { return !std::ranges::binary_search(wanted, cpu.number); });
  return cpus;
}

std::vector<MemoryChoice> resolve_memory(const Scenario& scenario, const Topology& topology) {
  std::vector<MemoryChoice> choices;
  for (const auto& [choice, origin] : scenario.memory) {
    if (choice.kind == MemoryChoice::Kind::node &&
        !std::ranges::binary_search(topology.nodes(), choice.node)) {
      refuse("{}: there is no usable NUMA node {}; the nodes are {}", origin, choice.node,
             format_cpu_list(topology.nodes()));
    }
    add_once(choices, choice);
  }
  return choices;
}

// The product of the axes. The last one added varies fastest.
class CellProduct {
 public:
  explicit CellProduct(const Scenario& scenario) : scenario_(&scenario) {}

  template <class Value>
  CellProduct& times(const std::vector<Value>& values, Value PlannedCell::*field) {
    if (cells_.size() * values.size() * scenario_->repetitions > most_measurements) {
      refuse("{}: its cells times its repetitions are above the limit of 100,000 measurements",
             scenario_->source);
    }
    std::vector<PlannedCell> product;
    for (PlannedCell cell : cells_) {
      for (const Value& value : values) {
        cell.*field = value;
        product.push_back(cell);
      }
    }
    cells_ = std::move(product);
    return *this;
  }

  std::vector<PlannedCell> take() { return std::move(cells_); }

 private:
  const Scenario* scenario_;
  std::vector<PlannedCell> cells_{PlannedCell{}};
};

}  // namespace

Plan make_plan(const Scenario& scenario, Registry& registry, const Topology& topology) {
  for (const auto& plugin : scenario.plugins)
    at_origin(plugin.origin, [&] { registry.load_plugin(plugin.value); });
  Plan plan{.scenario = scenario, .locks = resolve_locks(scenario, registry)};
  for (const auto& setting : scenario.parameters) {
    at_origin(setting.origin, [&] { add_setting(setting.value, plan.locks, plan.settings); });
  }
  plan.cpus = resolve_cpus(scenario, topology);
  plan.thread_counts = resolve_threads(scenario, plan.cpus);
  plan.memory = resolve_memory(scenario, topology);
  plan.cells = CellProduct(scenario)
                   .times(scenario.placements, &PlannedCell::placement)
                   .times(plan.memory, &PlannedCell::memory)
                   .times(scenario.waits, &PlannedCell::wait)
                   .times(scenario.holds_ns, &PlannedCell::hold_ns)
                   .times(scenario.thinks_ns, &PlannedCell::think_ns)
                   .times(scenario.shared_lines, &PlannedCell::shared_lines)
                   .times(scenario.slots, &PlannedCell::slots)
                   .times(scenario.works, &PlannedCell::work)
                   .times(scenario.hold_distributions, &PlannedCell::hold_distribution)
                   .times(scenario.think_distributions, &PlannedCell::think_distribution)
                   .times(plan.thread_counts, &PlannedCell::threads)
                   .times(plan.locks, &PlannedCell::lock)
                   .take();
  for (PlannedCell& cell : plan.cells) cell.oversubscribed = cell.threads > plan.cpus.size();
  return plan;
}

std::optional<std::string> PlannedCell::why_skipped() const {
  if (!lock->takes(threads))
    return fmt::format("the lock takes at most {} threads", lock->max_threads.value_or(0));
  if (oversubscribed && lock->has(LOCKBENCH_ONLY_SPINS))
    return "the lock can only spin, and threads outnumber CPUs";
  return std::nullopt;
}

double Plan::estimated_seconds(const PlannedCell& cell) const {
  if (cell.why_skipped()) return 0;
  // After each of the two passes' windows, every thread finishes the passage that it is in.
  const std::uint64_t pass_ns =
      scenario.warmup_ns + scenario.duration_ns + cell.threads * cell.hold_ns + cell.think_ns;
  return 2 * static_cast<double>(pass_ns) / ns_per_second;
}

std::vector<PlannedCheck> Plan::checks() const {
  std::vector<PlannedCheck> checks;
  for (std::uint32_t threads = 2; threads <= std::min(4U, thread_counts.back()); ++threads) {
    for (const LockInfo* lock : shard ? shard->checked_locks : locks) {
      if (lock->checked && !lock->has(LOCKBENCH_CLAIMS_NO_EXCLUSION) && lock->takes(threads))
        checks.push_back({lock, threads});
    }
  }
  return checks;
}

double Plan::check_budget_seconds() const {
  return shard ? shard->check_budget_seconds : std::clamp(0.05 * estimated_seconds(), 2.0, 30.0);
}

double Plan::least_seconds() const {
  double seconds = 0;
  for (const PlannedCell& cell : cells) seconds += estimated_seconds(cell);
  return seconds * scenario.repetitions;
}

double Plan::estimated_seconds() const {
  double seconds = least_seconds();
  if (scenario.repeats_until_precise && seconds > 0)
    seconds = std::max(seconds, static_cast<double>(scenario.budget_ns) / ns_per_second);
  // Only a check of four threads takes a time worth counting.
  const auto long_checks = std::ranges::count(checks(), 4U, &PlannedCheck::threads);
  return seconds + std::min(0.15 * static_cast<double>(long_checks), 0.05 * seconds);
}

}  // namespace lockbench
