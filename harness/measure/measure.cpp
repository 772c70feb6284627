#include "measure.hpp"

#include <chrono>

#include "figures.hpp"
#include "harness/support/error.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

// The longest that a working lock may go without finishing a passage. Threads that share a CPU each get a
// turn at their work, and a time slice, before the one that matters runs.
std::chrono::nanoseconds patience_for(const Bench& bench) {
  const PlannedCell& cell = bench.cell;
  const std::uint64_t per_cpu = (cell.threads + bench.plan.cpus.size() - 1) / bench.plan.cpus.size();
  const double work_ns = static_cast<double>(cell.hold_ns) * longest_delay(cell.hold_distribution) +
                         static_cast<double>(cell.think_ns) * longest_delay(cell.think_distribution);
  const double turn_ns = 2 * work_ns + 20.0 * ns_per_ms;
  const double ns = 3.0 * ns_per_second + turn_ns * static_cast<double>(per_cpu);
  return std::chrono::nanoseconds(static_cast<std::int64_t>(std::min(ns, 1e18)));
}

Measurement without_figures(Measurement record, Status status, const std::string& reason) {
  record.status = status;
  record.reason = reason;
  return record;
}

Measurement run_both_passes(const Bench& bench, Measurement record, Pulse& pulse) {
  allow_most_descriptors();
  try {
    pulse.set_activity("the bare pass");
    const PassResult bare = run_pass(bench, PassKind::bare, pulse);
    pulse.set_activity("the probed pass");
    const PassResult probed = run_pass(bench, PassKind::probed, pulse);
    add_figures(bench, bare, probed, record);
    return record;
  } catch (const Skip& skip) {
    return without_figures(record, Status::skipped, skip.what());
  }
}

}  // namespace

Measurement measure(const Bench& bench, const std::function<void()>& on_tick) {
  const PlannedCell& cell = bench.cell;
  Measurement record{.cell = key_of(cell),
                     .repetition = bench.repetition,
                     .oversubscribed = cell.oversubscribed,
                     .claims_exclusion = !cell.lock->has(LOCKBENCH_CLAIMS_NO_EXCLUSION)};
  if (const auto reason = cell.why_skipped()) return without_figures(record, Status::skipped, *reason);

  const Watchdog watchdog{patience_for(bench), [&](const Pulse& /*pulse*/) {
                            if (on_tick) on_tick();
                          }};
  const ChildOutcome outcome = run_in_child(
      [&](Pulse& pulse) { return to_text(record_of(run_both_passes(bench, record, pulse))); }, watchdog);
  const auto exists = [&](const auto& name) {
    return name && std::filesystem::exists(bench.recording.folder / *name);
  };
  if (exists(bench.recording.trace)) record.trace = {bench.recording.trace.value_or("")};
  if (exists(bench.recording.profile)) record.profile = bench.recording.profile;
  if (outcome.ending == ChildOutcome::Ending::hung) {
    return without_figures(
        record, Status::timeout,
        fmt::format("no passage finished for {} in {}",
                    rounded_duration(static_cast<double>(watchdog.patience.count())), outcome.activity));
  }
  if (outcome.ending == ChildOutcome::Ending::crashed) {
    return without_figures(record, Status::crashed,
                           fmt::format("{} ended with {}", outcome.activity, outcome.cause));
  }
  return measurement_from(Json::parse(outcome.output));
}

}  // namespace lockbench
