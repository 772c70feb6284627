#include <fmt/ranges.h>

#include <algorithm>

#include "commands.hpp"
#include "harness/measure/footprint.hpp"
#include "harness/measure/measure.hpp"
#include "harness/plan/plan.hpp"
#include "harness/report/wording.hpp"
#include "harness/support/memory.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "inputs.hpp"

namespace lockbench {
namespace {

// Written a cell at a time: the largest plan lists 400 million CPUs.
void print_plan_json(const Plan& plan) {
  print("{");
  if (plan.shard)
    print(fmt::format(R"("shard":{{"index":{},"count":{}}},)", plan.shard->index, plan.shard->count));
  print(fmt::format(R"("estimated_seconds":{},"least_seconds":{},"measurements":{},"cells":[)",
                    to_text(plan.estimated_seconds()), to_text(plan.least_seconds()),
                    plan.cells.size() * plan.scenario.repetitions));
  for (const PlannedCell& cell : plan.cells) {
    Json json = record_of(key_of(cell));
    json["cpus"] = numbers_of(plan.cpus_of(cell));
    json["thread_slots"] = plan.slots_of(cell);
    json["oversubscribed"] = cell.oversubscribed;
    json["mixes_cpu_kinds"] = mixes_kinds(cell.placement == Placement::none ? plan.cpus : plan.cpus_of(cell));
    json["skipped"] = cell.why_skipped();
    print((&cell == plan.cells.data() ? "\n" : ",\n") + to_text(json));
  }
  print("\n]}\n");
}

void print_wrapped(const std::string& text) { print(paragraph(text, "      ")); }

void print_placement(const Plan& plan, const PlannedCell& cell) {
  const std::vector<Cpu> cpus = plan.cpus_of(cell);
  const Shape shape = shape_of(cpus);
  const std::string where =
      cpus.empty() ? "unpinned"
                   : fmt::format("{}, {}; CPUs {}", count_of(shape.packages, "package"),
                                 count_of(shape.nodes, "node"), fmt::join(numbers_of(cpus), " "));
  print_wrapped(fmt::format("  {}{}: {}", count_of(cell.threads, "thread"),
                            cell.oversubscribed ? " (oversubscribed)" : "", where));
  if (mixes_kinds(cpus.empty() ? plan.cpus : cpus))
    print_wrapped("      warning: fast and slow cores; fairness will show the cores too");
  if (const auto slots = plan.slots_of(cell); !std::ranges::is_sorted(slots) || slots.back() >= cell.threads)
    print_wrapped(fmt::format("      slots {}", fmt::join(slots, " ")));
}

void print_plan_text(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  const Shape shape = shape_of(plan.cpus);
  std::vector<std::string> names(plan.locks.size());
  std::ranges::transform(plan.locks, names.begin(), &LockInfo::name);
  print_wrapped(scenario.name + (scenario.description.empty() ? "" : ": " + scenario.description));
  print_wrapped(fmt::format("machine: {}, {}, {}, {}", count_of(shape.cpus, "CPU"),
                            count_of(shape.cores, "core"), count_of(shape.packages, "package"),
                            count_of(shape.nodes, "NUMA node")));
  print_wrapped(fmt::format("locks: {}", fmt::join(names, ", ")));
  if (plan.shard) print(fmt::format("shard: {} of {}\n", plan.shard->index, plan.shard->count));
  if (plan.cells.empty()) return print("\nThis shard is empty: there are more shards than conditions.\n");
  std::optional<Conditions> shown;
  for (const PlannedCell& cell : plan.cells) {
    const Conditions conditions = key_of(cell).conditions;
    if (std::exchange(shown, conditions) != conditions)
      print("\n" + paragraph(describe(conditions), "      "));
    if (cell.lock == plan.locks.front()) print_placement(plan, cell);
    if (const auto reason = cell.why_skipped())
      print_wrapped(fmt::format("    {} is skipped: {}", cell.lock->name, *reason));
  }
  const bool is_auto = scenario.repeats_until_precise;
  if (!scenario.command.empty()) {
    return print(
        fmt::format("\n{} x {}{}, with up to two runs of the program each; the time depends on the program\n",
                    count_of(plan.cells.size(), "cell"), is_auto ? "at least " : "",
                    count_of(scenario.repetitions, "repetition")));
  }
  print(fmt::format("\n{} x {}{}, two passes of {} each: {} {}\n", count_of(plan.cells.size(), "cell"),
                    is_auto ? "at least " : "", count_of(scenario.repetitions, "repetition"),
                    exact_duration(scenario.duration_ns), is_auto ? "up to about" : "about",
                    spoken_seconds(plan.estimated_seconds())));
  if (is_auto) {
    print(fmt::format(
        "The first {} take {}; then each cell repeats until it is within ±{:g}% or {} is spent.\n",
        scenario.repetitions, spoken_seconds(plan.least_seconds()), 100 * scenario.precision,
        plan.shard ? "this shard's " + spoken_seconds(static_cast<double>(scenario.budget_ns) / ns_per_second)
                   : exact_duration(scenario.budget_ns)));
  }
}

}  // namespace

Exit execute(const PlanArguments& arguments) {
  const Scenario scenario = scenario_from(arguments.scenario);
  const Topology topology =
      arguments.topology ? Topology::described_by(*arguments.topology) : Topology::from_environment();
  Registry registry;
  const Plan plan = part_of(make_plan(scenario, registry, topology), arguments.shard);
  if (!arguments.topology) require_room(plan, available_memory());
  if (arguments.json) {
    print_plan_json(plan);
  } else {
    print_plan_text(plan);
  }
  return Exit::fine;
}

}  // namespace lockbench
