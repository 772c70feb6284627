#include "crew.hpp"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <system_error>

#include "harness/support/error.hpp"
#include "harness/topology/binding.hpp"

namespace lockbench {

using namespace std::chrono_literals;

std::vector<std::optional<unsigned>> nodes_in_use(const Bench& bench) {
  const std::vector<Cpu> pinned = bench.plan.cpus_of(bench.cell);
  std::vector<std::optional<unsigned>> nodes;
  for (const Cpu& cpu : pinned.empty() ? bench.plan.cpus : pinned) {
    if (std::ranges::find(nodes, cpu.node) == nodes.end()) nodes.push_back(cpu.node);
  }
  return nodes;
}

Crew::Crew(const Bench& bench, PassKind kind, const Stage& stage, Watched<Phase>& phase, Pulse& pulse)
    : bench_(bench),
      kind_(kind),
      stage_(stage),
      phase_(&phase),
      pulse_(&pulse),
      cpus_(bench.plan.cpus_of(bench.cell)),
      slots_(bench.plan.slots_of(bench.cell)),
      helper_cpus_(helper_cpus(bench)),
      nodes_(nodes_in_use(bench)),
      members_(bench.cell.threads) {
  try {
    // Even one thread is a created thread: glibc skips a mutex's atomics in a process that has no other.
    for (std::uint32_t index = 0; index < members_.size(); ++index) {
      members_[index].thread = std::thread([this, index] { work(index); });
      pulse.beat();
    }
    wait_for_all(prepared_);
    rethrow_errors();
  } catch (const std::system_error& error) {
    dismiss();
    throw Skip(fmt::format("cannot start {} threads ({}); raise the limit on processes or memory",
                           members_.size(), error.code().message()));
  } catch (...) {
    dismiss();
    throw;
  }
  // Threads sleep while others calibrate, and then all wake before any starts.
  woken_ = true;
  wake_.count_down();
  wait_for_all(awake_);
}

void Crew::work(std::uint32_t index) {
  Member& member = members_[index];
  const auto attempt = [&](void (Crew::*step)(std::uint32_t)) {
    try {
      if (!member.error) (this->*step)(index);
    } catch (const std::bad_alloc&) {
      member.error = std::make_exception_ptr(Skip("there is not enough memory for this many threads"));
    } catch (...) {
      member.error = std::current_exception();
    }
  };
  attempt(&Crew::prepare);
  attempt(&Crew::equip);
  prepared_.fetch_add(1, std::memory_order_release);
  wake_.wait();
  awake_.fetch_add(1, std::memory_order_release);
  while (phase_->get() == Phase::waiting) ::sched_yield();
  if (!member.error) {
    if (kind_ == PassKind::bare) run_bare(stage_, *member.runner);
    if (kind_ == PassKind::probed) {
      run_probed(stage_, *member.runner, *member.result.seen, bench_.cell.lock->probed.has_value());
    }
  }
  finished_.fetch_add(1, std::memory_order_release);
  leave_.wait();
  attempt(&Crew::conclude);
}

// The thread allocates its own memory after it is pinned, so that the pages are on its node.
void Crew::prepare(std::uint32_t index) {
  Member& member = members_[index];
  bind_this_thread(bench_.topology,
                   cpus_.empty() ? numbers_of(bench_.plan.cpus) : std::vector{cpus_[index].number});
  const auto node = std::ranges::find(nodes_, bench_.topology.node_of(current_cpu()));
  member.result.node_index = node == nodes_.end() ? 0 : static_cast<std::uint32_t>(node - nodes_.begin());
  member.runner = std::make_unique<Runner>();
  if (kind_ == PassKind::probed) member.result.seen = std::make_unique<Observations>();
  Runner& runner = *member.runner;
  stage_.lock->init_thread(runner.self, slots_[index], member.result.node_index,
                           bench_.cell.yields() ? brief_spin : LOCKBENCH_NEVER_YIELD);
  runner.self.entries = &stage_.probe->entries;
  runner.thread = index;
  member.id = ::gettid();
  ::pthread_getcpuclockid(::pthread_self(), &member.cpu_clock);
  // For a profile. The kernel keeps 15 bytes.
  ::pthread_setname_np(::pthread_self(),
                       fmt::format("{}:{}", members_.size(), bench_.cell.lock->name).substr(0, 15).c_str());
}

// Every lock meets the same delays in the same repetition.
void Crew::equip(std::uint32_t index) {
  Member& member = members_[index];
  Runner& runner = *member.runner;
  const PlannedCell& cell = bench_.cell;
  const std::uint64_t seed = bench_.plan.scenario.seed;
  const std::uint64_t stream = 2 * (std::uint64_t{bench_.repetition} * most_threads + index) + 1;
  if (cell.work == Work::append) member.log = std::make_unique<LogAppender>(stage_.log_file, helper_cpus_);
  if (kind_ == PassKind::probed && bench_.recording.trace)
    member.trace = std::make_unique<TraceBuffer>(trace_buffer_capacity(members_.size()));
  runner.log = member.log.get();
  runner.trace = member.trace.get();
  runner.hold = Delay(cell.hold_ns, bench_.clock, draw_weights(cell.hold_distribution, seed, stream));
  runner.think = Delay(cell.think_ns, bench_.clock, draw_weights(cell.think_distribution, seed, stream + 1));
}

// The delays are timed after the window, so that a change of frequency since the calibration shows.
void Crew::conclude(std::uint32_t index) {
  Runner& runner = *members_[index].runner;
  ThreadResult& result = members_[index].result;
  result.cpu = current_cpu();
  if (!cpus_.empty() && result.cpu != cpus_[index].number) {
    refuse("a thread pinned to CPU {} was moved to CPU {}; was the CPU taken offline, or the cpuset changed?",
           cpus_[index].number, result.cpu);
  }
  if (runner.log != nullptr) {
    const FileWriter& writer = runner.log->writer();
    if (writer.error() != 0) refuse("cannot append to the scratch file: {}", errno_text(writer.error()));
    result.why_plain_writes = writer.fallback_reason();
  }
  result.slot = slots_[index];
  result.in_window = runner.passages[static_cast<std::size_t>(Phase::window)].get();
  result.passages = runner.all_passages();
  result.intrusions = runner.intrusions;
  result.hold_ns = runner.hold.achieved_ns(bench_.clock);
  result.think_ns = runner.think.achieved_ns(bench_.clock);
}

void Crew::wait_for_all(const std::atomic<std::uint32_t>& count) {
  for (std::uint32_t seen = 0; seen != members_.size();) {
    std::this_thread::sleep_for(100us);
    const std::uint32_t now = count.load(std::memory_order_acquire);
    if (std::exchange(seen, now) != now) pulse_->beat();
  }
}

std::vector<std::uint64_t> Crew::cpu_times() const {
  std::vector<std::uint64_t> times;
  times.reserve(members_.size());
  for (const Member& member : members_) times.push_back(read_posix_clock(member.cpu_clock));
  return times;
}

std::vector<CountedThread> Crew::counted_threads() const {
  std::vector<CountedThread> threads;
  threads.reserve(members_.size());
  for (const Member& member : members_)
    threads.push_back({member.id, member.cpu_clock, [&member] { return member.runner->all_passages(); }});
  return threads;
}

std::vector<TraceBuffer*> Crew::trace_buffers() const {
  std::vector<TraceBuffer*> buffers;
  buffers.reserve(members_.size());
  for (const Member& member : members_) buffers.push_back(member.trace.get());
  return buffers;
}

void Crew::drain() {
  const auto start = std::chrono::steady_clock::now();
  std::uint64_t last_progress = 0;
  for (auto pause = 100us; finished_.load(std::memory_order_acquire) != members_.size();
       pause = std::min<std::chrono::microseconds>(pause + pause / 4, 20ms)) {
    std::this_thread::sleep_for(pause);
    std::uint64_t progress = stage_.lines.empty() ? 0 : stage_.lines.front().writes.get();
    // Threads that spin on too few CPUs could take hours over their last passages.
    const bool is_late = bench_.cell.oversubscribed && std::chrono::steady_clock::now() - start > 1s;
    for (const Member& member : members_) {
      progress += member.runner->passages[static_cast<std::size_t>(Phase::over)].get();
      // Relaxed, like the load in lockbench_relax: a hint, which orders nothing.
      if (is_late)
        std::atomic_ref(member.runner->self.spins_before_yield).store(brief_spin, std::memory_order_relaxed);
    }
    if (std::exchange(last_progress, progress) != progress) pulse_->beat();
  }
}

std::vector<ThreadResult> Crew::collect() {
  drain();
  dismiss();
  rethrow_errors();
  std::vector<ThreadResult> results;
  results.reserve(members_.size());
  for (Member& member : members_) results.push_back(std::move(member.result));
  return results;
}

void Crew::dismiss() {
  if (std::exchange(dismissed_, true)) return;
  phase_->set(Phase::over);
  if (!woken_) wake_.count_down();
  leave_.count_down();
  for (Member& member : members_) {
    if (member.thread.joinable()) member.thread.join();
    pulse_->beat();
  }
}

void Crew::rethrow_errors() const {
  for (const Member& member : members_) {
    if (member.error) std::rethrow_exception(member.error);
  }
}

}  // namespace lockbench
