#include "delay.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace lockbench {
namespace {

// About 10 us: long against the clock, and short enough that most samples meet no interrupt.
constexpr std::uint64_t turns_per_sample = 8192;

// The median of several samples. A longer delay is timed in part, and scaled.
double ns_of_turns(std::uint64_t turns, const Clock& clock) {
  const std::uint64_t timed = std::min(turns, turns_per_sample);
  const std::uint64_t calls = std::max<std::uint64_t>(1, turns_per_sample / (timed + 16));
  std::array<std::uint64_t, 9> samples{};
  for (std::uint64_t& sample : samples) {
    const std::uint64_t start = clock.now();
    for (std::uint64_t call = 0; call < calls; ++call) run_turns(timed);
    sample = clock.ns_between(start, clock.now());
  }
  std::ranges::sort(samples);
  const double median =
      std::max(1.0, static_cast<double>(samples[samples.size() / 2]) - clock.quality().cost_ns);
  return median / static_cast<double>(calls) * static_cast<double>(turns) / static_cast<double>(timed);
}

}  // namespace

[[gnu::noinline, gnu::aligned(64)]] void run_turns(std::uint64_t turns) {
  std::uint64_t value = 3;
  for (; turns != 0; --turns) {
    value *= value;
    __asm__ volatile("" : "+r"(value));
  }
  // Or the processor would run the next lock operation alongside the work.
  finish_instructions();
}

Delay::Delay(std::uint64_t ns, const Clock& clock) {
  if (ns == 0) return;
  const double ns_per_turn = ns_of_turns(turns_per_sample, clock) / turns_per_sample;
  // A call has a fixed cost too, so the first guess is corrected by what it really takes.
  double turns = static_cast<double>(ns) / ns_per_turn;
  double least_error = HUGE_VAL;
  for (int round = 0; round < 4; ++round) {
    const auto tried = static_cast<std::uint64_t>(std::llround(std::max(1.0, turns)));
    const double excess = ns_of_turns(tried, clock) - static_cast<double>(ns);
    if (std::abs(excess) < least_error) turns_ = tried;
    least_error = std::min(least_error, std::abs(excess));
    turns = static_cast<double>(tried) - excess / ns_per_turn;
  }
}

double Delay::measure_ns(const Clock& clock) const { return turns_ == 0 ? 0 : ns_of_turns(turns_, clock); }

}  // namespace lockbench
