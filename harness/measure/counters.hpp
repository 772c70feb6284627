// Each measured thread's perf counters. Another thread reads them, so a thread that is stuck in lock() at
// the edge of the window is counted like the rest.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <ctime>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "harness/scenario/counter_names.hpp"
#include "harness/support/files.hpp"

namespace lockbench {

struct CounterReading {
  std::uint64_t value = 0;
  std::uint64_t enabled_ns = 0;  // while the thread ran
  std::uint64_t running_ns = 0;  // of that, while it had a hardware counter
};

struct CounterTotal {
  std::string name;
  std::optional<double> value;
  std::string reason;  // why there is no value
  bool is_scaled = false;
  bool is_user_only = false;
};

// Adds one thread's count between two readings, scaled up if the counter ran for only part of that time.
void add_count(const CounterReading& before, const CounterReading& after, CounterTotal& total);

// Why this process cannot count the event, if it cannot.
std::optional<std::string> why_not_counted(const CounterEvent& event);

// Raises the limit on descriptors as far as is allowed, and returns it.
std::uint64_t allow_most_descriptors();

struct CountedThread {
  pid_t id = 0;
  clockid_t cpu_clock = 0;
  std::function<std::uint64_t()> passages;
};

class Counters {
 public:
  Counters(const std::vector<CounterEvent>& events, std::vector<CountedThread> threads);

  void start();
  // Per passage since start().
  std::vector<CounterTotal> stop();

 private:
  struct Channel {
    CounterEvent event;
    CounterTotal total;
    std::vector<Descriptor> descriptors;  // by thread; none if perf does not give it
    std::vector<std::optional<CounterReading>> at_start;
  };

  void open(Channel& channel) const;
  [[nodiscard]] std::optional<CounterReading> read(const Channel& channel, std::size_t thread) const;

  std::vector<CountedThread> threads_;
  std::vector<Channel> channels_;
  std::uint64_t passages_at_start_ = 0;
};

// What getrusage(RUSAGE_THREAD) would tell that thread, which alone may call it.
std::optional<std::uint64_t> context_switches_of(pid_t thread);

}  // namespace lockbench
