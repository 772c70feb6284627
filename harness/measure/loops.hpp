// What a measured thread does, and all the memory that it touches.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <lockbench/api/instance.hpp>
#include <span>

#include "append_log.hpp"
#include "clock.hpp"
#include "delay.hpp"
#include "harness/trace/buffer.hpp"
#include "sampler.hpp"
#include "tally.hpp"

namespace lockbench {

inline constexpr std::uint32_t most_threads_in_matrix = 64;
inline constexpr std::uint32_t most_nodes_in_matrix = 64;
inline constexpr std::uint32_t no_thread = UINT32_MAX;

// Written by one thread at a time and read by others. Relaxed, so it pairs with nothing: the lock under test
// orders these accesses, and if it fails to, a wrong value shows that, where a plain variable would be a
// race.
template <class T>
class Watched {
 public:
  [[nodiscard]] T get() const { return value_.load(std::memory_order_relaxed); }
  void set(T value) { value_.store(value, std::memory_order_relaxed); }
  void add(T amount) { set(get() + amount); }
  void increment() { add(1); }

 private:
  std::atomic<T> value_{};
};

enum class Phase : std::uint32_t { waiting, warmup, window, over };

// The data that the lock guards. Spaced so that a prefetcher does not move two for the price of one.
struct alignas(cache_line) SharedLine {
  Watched<std::uint64_t> writes;
};

// Written inside the critical section of the probed pass.
struct alignas(cache_line) Probe {
  std::uint64_t entries = 0;  // atomic by atomic_ref, because the ABI is C
  Watched<std::uint32_t> last_thread;
  Watched<std::uint32_t> last_node;
  Watched<std::uint64_t> streak;
};

// What the coordinator tells the threads.
struct alignas(cache_line) Cue {
  Watched<Phase> phase;
  Watched<std::uint64_t> sample_every;  // set before the window opens
};

struct Stage {
  const Instance* lock = nullptr;
  Cue* cue = nullptr;
  std::span<SharedLine> lines;
  Probe* probe = nullptr;
  const Clock* clock = nullptr;
  Watched<std::uint64_t>* log_records = nullptr;
  int log_file = -1;  // where the work is to append
};

// What one thread saw in the probed pass.
struct alignas(cache_line) Observations {
  std::uint64_t most_overtakes = 0;  // in the warm-up too: a claim holds from the start
  std::uint64_t from_call_max = 0;
  std::uint64_t during_release_max = 0;
  std::uint64_t longest_streak = 0;
  std::uint64_t unmarked = 0;  // passages in which the lock did not mark its request
  std::uint64_t handovers = 0;
  std::uint64_t cross_node_handovers = 0;
  std::array<std::uint64_t, most_threads_in_matrix> from_thread{};
  std::array<std::uint64_t, most_nodes_in_matrix> from_node{};
  Tally acquire_ns;
  Tally release_ns;
  Tally overtakes;
};

// One thread's own memory, on cache lines that no other measured thread touches.
struct alignas(cache_line) Runner {
  lockbench_thread self{};   // first, because on_request finds the Runner by it
  std::uint32_t thread = 0;  // its place in the plan; the lock knows it by its slot, self.index
  LogAppender* log = nullptr;
  TraceBuffer* trace = nullptr;
  const Clock* clock = nullptr;
  std::uint64_t requested_at = 0;
  Delay hold;
  Delay think;
  std::array<Watched<std::uint64_t>, 4> passages;  // by the phase in which they ended
  std::uint64_t intrusions = 0;                    // times that another thread was seen inside
  SharedLine own_line;                             // stands in where no line is shared

  [[nodiscard]] std::uint64_t all_passages() const {
    std::uint64_t sum = 0;
    for (const auto& count : passages) sum += count.get();
    return sum;
  }
};

// Runs while the phase is `now`, and finishes the passage that it is in. Only the window is sampled.
void run_bare(const Stage& stage, Runner& runner, Sampler& sampler, Phase now);

// Runs until the phase is over, and finishes the passage that it is in.
void run_probed(const Stage& stage, Runner& runner, Observations& seen, bool marks_requests);

}  // namespace lockbench
