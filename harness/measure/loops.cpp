#include "loops.hpp"

#include <algorithm>
#include <tuple>

namespace lockbench {
namespace {

std::span<SharedLine> lines_of(const Stage& stage, Runner& runner) {
  return stage.lines.empty() ? std::span(&runner.own_line, 1) : stage.lines;
}

void append_to_log(const Stage& stage, Runner& runner) {
  runner.log->append(stage.log_records->get());
  stage.log_records->increment();
}

// A second thread inside either changes the first line during the hold, or loses an update to it.
[[gnu::always_inline]] inline void critical_section(const Stage& stage, std::span<SharedLine> lines,
                                                    Runner& runner, std::uint64_t clock_reads = 0) {
  const std::uint64_t mine = lines.front().writes.get() + 1;
  for (SharedLine& line : lines) line.writes.set(mine);
  runner.hold.run(clock_reads * runner.hold.turns_per_read());
  if (runner.log != nullptr) append_to_log(stage, runner);
  if (lines.front().writes.get() != mine) [[unlikely]] {
    ++runner.intrusions;
  }
}

void note_request_time(lockbench_thread* self) {
  static_assert(std::is_standard_layout_v<Runner> && offsetof(Runner, self) == 0);
  auto* runner = reinterpret_cast<Runner*>(self);
  runner->requested_at = runner->clock->now();
  keep_first_mark(self);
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

struct NoTimer {
  static std::uint64_t now() { return 0; }
};

template <class Timer>
constexpr std::uint64_t reads_clock = std::is_same_v<Timer, NoTimer> ? 0 : 1;

struct Times {
  std::uint64_t called, entered, left, released;
};

// The bare pass's loop: up to `count` passages, while the phase is `now`. Returns the times of the last.
// With no work and one line, a passage takes a few nanoseconds and every instruction here shows.
template <bool has_work, class LockTimer, class UnlockTimer>
[[gnu::noinline, gnu::aligned(64)]] Times bare_passages(const Stage& stage, Runner& runner, Phase now,
                                                        std::uint64_t count) {
  const auto lock = stage.lock->ops().lock;
  const auto unlock = stage.lock->ops().unlock;
  void* const handle = stage.lock->handle();
  const Watched<Phase>& phase = stage.cue->phase;
  const std::span<SharedLine> lines = lines_of(stage, runner);
  Times times{};
  Phase ended_in = now;
  std::uint64_t left = count;
  do {
    times.called = LockTimer::now();
    lock(handle, &runner.self);
    times.entered = LockTimer::now();
    // The clock reads inside the critical section stand in for as much of the hold.
    if constexpr (has_work)
      critical_section(stage, lines, runner, reads_clock<LockTimer> + reads_clock<UnlockTimer>);
    if constexpr (!has_work) lines.front().writes.increment();  // a second thread inside loses an update
    times.left = UnlockTimer::now();
    unlock(handle, &runner.self);
    times.released = UnlockTimer::now();
    ended_in = phase.get();
    if constexpr (has_work) runner.think.run();
  } while (--left != 0 && (has_work ? phase.get() : ended_in) == now);
  runner.passages[static_cast<std::size_t>(now)].add(count - left - 1);
  runner.passages[static_cast<std::size_t>(ended_in)].increment();
  return times;
}

// Timing lock() lengthens the critical section, which can send a rival to sleep and so slow the unlock() that
// follows. Where passages are short, the unlock() that is timed is therefore the one before.
template <bool has_work, class Timer>
Times timed_passage(const Stage& stage, Runner& runner, Phase now, std::uint64_t every) {
  if (every == 1) return bare_passages<has_work, Timer, Timer>(stage, runner, now, 1);
  const Times before = bare_passages<has_work, NoTimer, Timer>(stage, runner, now, 1);
  const Times after = bare_passages<has_work, Timer, NoTimer>(stage, runner, now, 1);
  return {after.called, after.entered, before.left, before.released};
}

template <bool has_work, class Timer>
void sample_passages(const Stage& stage, Runner& runner, Sampler& sampler, Phase now, const Timer clock) {
  const Cue& cue = *stage.cue;
  while (cue.phase.get() == now) {
    // The warm-up times a few passages only to warm that code. Its growing gaps keep its count up to date.
    const std::uint64_t so_far = runner.passages[static_cast<std::size_t>(now)].get();
    const std::uint64_t every = now == Phase::window ? cue.sample_every.get() : 1 + so_far / 8;
    if (const std::uint64_t gap = sampler.draw_gap(every); gap != 0)
      bare_passages<has_work, NoTimer, NoTimer>(stage, runner, now, gap);
    if (cue.phase.get() != now) return;
    const Times at = timed_passage<has_work, Timer>(stage, runner, now, every);
    if (now == Phase::window)
      sampler.record(clock.ns_between(at.called, at.entered), clock.ns_between(at.left, at.released));
  }
}

template <class Timer>
void probe_passages(const Stage& stage, Runner& runner, Observations& seen, bool marks_requests,
                    const Timer clock) {
  const Instance& lock = *stage.lock;
  const Watched<Phase>& phase = stage.cue->phase;
  const std::span<SharedLine> lines = lines_of(stage, runner);
  Probe& probe = *stage.probe;
  lockbench_thread& self = runner.self;
  runner.clock = stage.clock;
  const auto on_request = runner.trace != nullptr ? note_request_time : keep_first_mark;
  // Recorded a passage late, when it need not wait for the clock.
  std::optional<std::uint64_t> last_release_ns;
  while (phase.get() != Phase::over) {
    expect_request(self, probe.entries, on_request);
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

void run_bare(const Stage& stage, Runner& runner, Sampler& sampler, Phase now) {
  std::atomic_thread_fence(std::memory_order_acquire);  // pairs with the fence in run_phases
  const bool has_work = runner.hold.turns() != 0 || runner.think.turns() != 0 || runner.log != nullptr ||
                        stage.lines.size() > 1;
  stage.clock->visit([&](auto timer) {
    has_work ? sample_passages<true>(stage, runner, sampler, now, timer)
             : sample_passages<false>(stage, runner, sampler, now, timer);
  });
}

void run_probed(const Stage& stage, Runner& runner, Observations& seen, bool marks_requests) {
  stage.clock->visit([&](auto timer) { probe_passages(stage, runner, seen, marks_requests, timer); });
}

}  // namespace lockbench
