#include "clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <thread>

#include "harness/support/files.hpp"
#include "harness/support/text.hpp"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace lockbench {
namespace {

#if defined(__x86_64__)
constexpr const char* counter_name = "tsc";

bool counter_is_invariant() {
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  if (__get_cpuid(0x80000007, &eax, &ebx, &ecx, &edx) == 0 || (edx & (1U << 8U)) == 0) return false;
  // The kernel withdraws a TSC that it finds to differ between CPUs.
  const auto sources = read_system_file("/sys/devices/system/clocksource/clocksource0/available_clocksource");
  const auto names = split(sources.value_or("tsc"), ' ');
  return std::ranges::find(names, "tsc") != names.end();
}
#elif defined(__aarch64__)
constexpr const char* counter_name = "cntvct";
bool counter_is_invariant() { return true; }
#else
constexpr const char* counter_name = "none";
bool counter_is_invariant() { return false; }
#endif

struct BothClocks {
  std::uint64_t ticks = 0;
  std::uint64_t ns = 0;
};

// The tightest of several tries, so that an interrupt between the two reads does not bend the rate.
BothClocks read_both_clocks() {
  BothClocks best;
  std::uint64_t tightest = UINT64_MAX;
  for (int attempt = 0; attempt < 32; ++attempt) {
    const std::uint64_t before = read_cpu_counter();
    const std::uint64_t ns = read_posix_clock();
    const std::uint64_t gap = read_cpu_counter() - before;
    if (gap < tightest) best = {before + gap / 2, ns};
    tightest = std::min(tightest, gap);
  }
  return best;
}

std::optional<CpuCounter> usable_counter() {
  if (!counter_is_invariant()) return std::nullopt;
  const BothClocks start = read_both_clocks();
  std::this_thread::sleep_for(std::chrono::milliseconds(10));
  const BothClocks end = read_both_clocks();
  if (end.ticks <= start.ticks || end.ns <= start.ns) return std::nullopt;
  const double ns_per_tick =
      static_cast<double>(end.ns - start.ns) / static_cast<double>(end.ticks - start.ticks);
  return CpuCounter{ns_per_tick, measure_quality(read_cpu_counter, ns_per_tick)};
}

}  // namespace

ClockQuality measure_quality(const std::function<std::uint64_t()>& read, double ns_per_tick) {
  constexpr int batches = 9;
  constexpr int least_reads = 500;
  std::uint64_t least_step = UINT64_MAX;
  double least_cost = HUGE_VAL;
  for (int batch = 0; batch < batches; ++batch) {
    const std::uint64_t first = read();
    std::uint64_t last = first;
    int reads = 0;
    for (; reads < least_reads || last == first; ++reads) {
      const std::uint64_t now = read();
      if (now > last) least_step = std::min(least_step, now - last);
      last = now;
    }
    least_cost = std::min(least_cost, static_cast<double>(last - first) / reads);
  }
  return {least_cost * ns_per_tick, static_cast<double>(least_step) * ns_per_tick};
}

Clock Clock::of_this_machine() {
  return {usable_counter(), measure_quality([] { return read_posix_clock(); }, 1)};
}

Clock::Clock(const std::optional<CpuCounter>& counter, const ClockQuality& posix) : quality_(posix) {
  if (!counter || counter->quality.resolution_ns > coarse_resolution_ns) return;
  uses_counter_ = true;
  scaled_ns_per_tick_ = static_cast<std::uint64_t>(std::llround(std::ldexp(counter->ns_per_tick, 32)));
  quality_ = counter->quality;
}

std::string Clock::name() const { return uses_counter_ ? counter_name : "clock_gettime"; }

std::optional<std::string> Clock::warning() const {
  if (quality_.resolution_ns <= coarse_resolution_ns) return std::nullopt;
  return fmt::format(
      "the clock moves in steps of {:.0f} ns, so a shorter latency reads as 0 or as one step; judge short "
      "passages by throughput, or use a machine with a finer clock",
      quality_.resolution_ns);
}

}  // namespace lockbench
