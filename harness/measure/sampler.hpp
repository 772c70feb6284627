// Times about one passage in k of the bare pass, touching nothing that another thread does.
#pragma once

#include <cstdint>
#include <lockbench/api/setup.hpp>

#include "clock.hpp"
#include "harness/support/random.hpp"
#include "tally.hpp"

namespace lockbench {

// The k for a lock that some thread passes every `interval_ns`.
std::uint64_t sampling_period(double interval_ns, std::uint64_t window_ns, const Clock& clock);

class alignas(cache_line) Sampler {
 public:
  struct Side {
    Tally tally;
    double sum_ns = 0;  // not rounded, and not held at 0 or more, so that a coarse clock still gives the mean
  };

  // Measures the cost of the clock on the calling thread's CPU.
  Sampler(const Clock& clock, const Random& random);

  // How many passages to let by before the next sample, which takes two unless `every` is 1. The gap is
  // geometric, so neither a long wait nor a period of the lock's own can bias the sample.
  std::uint64_t draw_gap(std::uint64_t every);

  // Each time includes one read of the clock.
  void record(std::uint64_t acquire_ns, std::uint64_t release_ns);

  [[nodiscard]] double clock_ns() const { return clock_ns_; }
  [[nodiscard]] const Side& acquire() const { return acquire_; }
  [[nodiscard]] const Side& release() const { return release_; }

 private:
  double clock_ns_;
  Random random_;
  Side acquire_;
  Side release_;
};

}  // namespace lockbench
