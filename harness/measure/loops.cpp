#include "loops.hpp"

#include <algorithm>
#include <tuple>

namespace lockbench {
namespace {

constexpr std::uint64_t not_marked = UINT64_MAX;

std::span<SharedLine> lines_of(const Stage& stage, Runner& runner) {
  return stage.lines.empty() ? std::span(&runner.own_line, 1) : stage.lines;
}

void append_to_log(const Stage& stage, Runner& runner) {
  runner.log->append(stage.log_records->get());
  stage.log_records->increment();
}

// A second thread inside either changes the first line during the hold, or loses an update to it.
[[gnu::always_inline]] inline void critical_section(const Stage& stage, std::span<SharedLine> lines,
                                                    Runner& runner) {
  const std::uint64_t mine = lines.front().writes.get() + 1;
  for (SharedLine& line : lines) line.writes.set(mine);
  runner.hold.run();
  if (runner.log != nullptr) append_to_log(stage, runner);
  if (lines.front().writes.get() != mine) [[unlikely]] {
    ++runner.intrusions;
  }
}

void note_request_time(lockbench_thread* self) {
  static_assert(std::is_standard_layout_v<Runner> && offsetof(Runner, self) == 0);
  auto* runner = reinterpret_cast<Runner*>(self);
  runner->requested_at = runner->clock->now();
}

// Relaxed: it pairs with nothing, and the clock reads beside it keep it in place.
std::uint64_t entries_so_far(Probe& probe) {
  return std::atomic_ref(probe.entries).load(std::memory_order_relaxed);
}

struct Predecessor {
  std::uint32_t thread;
  std::uint32_t node;
  std::uint64_t streak;  // this thread's entries in a row, with this one
};

Predecessor succeed(Probe& probe, const Runner& runner, Phase phase) {
  const std::uint32_t last = probe.last_thread.get();
  const Predecessor before{last, probe.last_node.get(), last == runner.thread ? probe.streak.get() + 1 : 1};
  probe.last_thread.set(runner.thread);
  probe.last_node.set(runner.self.numa_node);
  probe.streak.set(phase == Phase::warmup ? 0 : before.streak);
  return before;
}

void note_predecessor(const Predecessor& before, const Runner& runner, Observations& seen) {
  raise_to(seen.longest_streak, before.streak);
  if (before.thread == runner.thread || before.thread == no_thread) return;
  ++seen.handovers;
  if (before.node != runner.self.numa_node) ++seen.cross_node_handovers;
  if (before.thread < most_threads_in_matrix) ++seen.from_thread[before.thread];
  if (before.node < most_nodes_in_matrix) ++seen.from_node[before.node];
}

// With no work and one line, a passage takes a few nanoseconds and every instruction of this loop shows.
[[gnu::noinline, gnu::aligned(64)]] void run_without_work(const Stage& stage, Runner& runner) {
  const auto lock = stage.lock->ops().lock;
  const auto unlock = stage.lock->ops().unlock;
  void* const handle = stage.lock->handle();
  const Watched<Phase>& phase = *stage.phase;
  Watched<std::uint64_t>& writes = lines_of(stage, runner).front().writes;
  for (Phase now = phase.get(); now != Phase::over;) {
    lock(handle, &runner.self);
    writes.increment();  // a second thread inside loses an update
    unlock(handle, &runner.self);
    now = phase.get();
    runner.passages[static_cast<std::size_t>(now)].increment();
  }
}

template <class Timer>
void probe_passages(const Stage& stage, Runner& runner, Observations& seen, bool marks_requests,
                    const Timer clock) {
  const Instance& lock = *stage.lock;
  const Watched<Phase>& phase = *stage.phase;
  const std::span<SharedLine> lines = lines_of(stage, runner);
  Probe& probe = *stage.probe;
  lockbench_thread& self = runner.self;
  runner.clock = stage.clock;
  if (runner.trace != nullptr) self.on_request = note_request_time;
  // Recorded a passage late, when it need not wait for the clock.
  std::optional<std::uint64_t> last_release_ns;
  while (phase.get() != Phase::over) {
    self.entries_at_request = not_marked;
    // The count starts after the clock, or a preemption between them would give overtakes without a wait.
    // Its line is fetched before, so that the miss is not timed.
    std::ignore = entries_so_far(probe);
    const std::uint64_t called = clock.now();
    const std::uint64_t entries_at_call = entries_so_far(probe);
    lock.lock(self);
    const std::uint64_t entered = clock.now();
    const std::uint64_t entry = count_entry(probe.entries);
    const Predecessor before = succeed(probe, runner, phase.get());
    critical_section(stage, lines, runner);
    if (entries_so_far(probe) != entry + 1) ++runner.intrusions;
    const std::uint64_t left = clock.now();
    lock.unlock(self);
    const std::uint64_t released = clock.now();
    const std::uint64_t during_release = entries_so_far(probe) - (entry + 1);

    const Phase ended_in = phase.get();
    runner.passages[static_cast<std::size_t>(ended_in)].increment();
    const bool is_marked = self.entries_at_request <= entry;
    if (marks_requests && !is_marked) ++seen.unmarked;
    const std::uint64_t overtakes = entry - (is_marked ? self.entries_at_request : entries_at_call);
    raise_to(seen.most_overtakes, overtakes);
    // A passage that began in the warm-up, or ends after the window, is the long one that matters most.
    if (ended_in != Phase::warmup) {
      seen.acquire_ns.record(clock.ns_between(called, entered));
      if (last_release_ns) seen.release_ns.record(*last_release_ns);
      last_release_ns = clock.ns_between(left, released);
      seen.overtakes.record(overtakes);
      raise_to(seen.from_call_max, entry - entries_at_call);
      raise_to(seen.during_release_max, during_release);
      note_predecessor(before, runner, seen);
    }
    if (runner.trace != nullptr) {
      runner.trace->push({called, std::max(called, runner.requested_at), entered, left, released, entry,
                          overtakes, 0, ended_in == Phase::warmup});
    }
    runner.think.run();
  }
  if (last_release_ns) seen.release_ns.record(*last_release_ns);
}

}  // namespace

void run_bare(const Stage& stage, Runner& runner) {
  if (runner.hold.turns() == 0 && runner.think.turns() == 0 && runner.log == nullptr &&
      stage.lines.size() <= 1)
    return run_without_work(stage, runner);
  const Instance& lock = *stage.lock;
  const Watched<Phase>& phase = *stage.phase;
  const std::span<SharedLine> lines = lines_of(stage, runner);
  while (phase.get() != Phase::over) {
    lock.lock(runner.self);
    critical_section(stage, lines, runner);
    lock.unlock(runner.self);
    runner.passages[static_cast<std::size_t>(phase.get())].increment();
    runner.think.run();
  }
}

void run_probed(const Stage& stage, Runner& runner, Observations& seen, bool marks_requests) {
  stage.clock->visit([&](auto timer) { probe_passages(stage, runner, seen, marks_requests, timer); });
}

}  // namespace lockbench
