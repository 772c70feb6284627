// A scenario fitted to a machine: the cells to measure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "baselines.hpp"
#include "harness/registry/registry.hpp"
#include "harness/scenario/scenario.hpp"
#include "harness/topology/topology.hpp"

namespace lockbench {

struct PlannedCell : Conditions {
  const LockInfo* lock = nullptr;
  std::uint32_t threads = 1;
  bool oversubscribed = false;

  // The N of its claims and of the reference.
  [[nodiscard]] std::uint32_t built_for() const { return capacity.value_or(threads); }
  // Whether a passage is more than the same exclusive lock again, after a think time.
  [[nodiscard]] bool is_varied() const { return read_percent > 0 || lock_count > 1 || rate; }
  [[nodiscard]] std::optional<std::string> why_skipped() const;
  [[nodiscard]] bool yields() const {
    return wait == Wait::yield || (wait == Wait::automatic && oversubscribed);
  }
};

struct PlannedCheck {
  const LockInfo* lock = nullptr;
  std::uint32_t threads = 2;
};

// "K/N", with K from 1.
struct Shard {
  std::uint32_t index = 1;
  std::uint32_t count = 1;
};

// What the plan of one shard keeps of the whole.
struct PlannedShard : Shard {
  std::vector<const LockInfo*> checked_locks;  // each is checked by one shard
  double check_budget_seconds = 0;
  std::uint64_t run_measurements = 0;
  std::uint64_t run_budget_ns = 0;  // the scenario's own is this shard's share
  bool run_skips_all = false;
};

struct Plan {
  Scenario scenario;
  std::vector<const LockInfo*> locks;
  Settings settings;
  std::vector<std::uint32_t> thread_counts;
  std::uint32_t largest_lock = 1;  // the most threads that any is built for, in any shard
  std::vector<Cpu> cpus;           // those that the run may use
  std::vector<PlannedCell> cells;
  std::optional<PlannedShard> shard;

  [[nodiscard]] std::vector<Cpu> cpus_of(const PlannedCell& cell) const {
    return place(cpus, cell.placement, cell.threads);
  }

  [[nodiscard]] std::vector<std::uint32_t> slots_of(const PlannedCell& cell) const {
    return slots_for(cpus, cpus_of(cell), cell.slots, cell.threads, cell.built_for());
  }

  // For the exact worst case and the orderings: each lock that can be checked at N = 2 to 4, the cheapest
  // first.
  [[nodiscard]] std::vector<PlannedCheck> checks() const;
  [[nodiscard]] double check_budget_seconds() const;

  [[nodiscard]] double estimated_seconds(const PlannedCell& cell) const;  // of one repetition
  [[nodiscard]] double least_seconds() const;      // of the repetitions that every cell gets
  [[nodiscard]] double estimated_seconds() const;  // if any budget is spent
};

// Loads the scenario's plugins into the registry, which must outlive the plan.
Plan make_plan(const Scenario& scenario, Registry& registry, const Topology& topology);

}  // namespace lockbench
