#include "littles_law.hpp"

#include <algorithm>

#include "harness/support/units.hpp"

namespace lockbench {

std::optional<LittlesLaw> littles_law(const Measurement& record) {
  const double throughput = record.ops_per_second.value_or(0);
  const double threads = record.cell.threads;
  // With fewer, those that straddle the window's edges weigh too much.
  const double passages =
      throughput * static_cast<double>(record.window_ns.value_or(ns_per_second)) / ns_per_second;
  if (passages < 10 * threads) return std::nullopt;

  LittlesLaw law{.passage_ns = threads * ns_per_second / throughput};
  double noise_ns = 0;
  const auto add = [&](const Histogram& times, double mean) {
    law.parts_ns += mean;
    noise_ns += 4 * times.standard_error();
  };
  if (const auto& sampled = record.sampled) {
    if (!sampled->acquire_ns || !sampled->release_ns || sampled->count < 10) return std::nullopt;
    add(sampled->acquire_ns->histogram, sampled->acquire_ns->mean);
    add(sampled->release_ns->histogram, sampled->release_ns->mean);
    // Between clock reads a call runs alone. In the plain loop the processor overlaps it with its neighbours.
    noise_ns += sampled->clock_ns;
  } else {
    if (!record.acquire_ns || !record.release_ns) return std::nullopt;
    add(*record.acquire_ns, record.acquire_ns->mean());
    add(*record.release_ns, record.release_ns->mean());
  }
  // What the work took was timed after the window, when the CPU may have been slower.
  const auto work_ns = [](std::uint64_t asked, const std::optional<double>& achieved) {
    return std::min(static_cast<double>(asked), achieved.value_or(static_cast<double>(asked)));
  };
  law.parts_ns += work_ns(record.cell.conditions.hold_ns, record.achieved_hold_ns) +
                  work_ns(record.cell.conditions.think_ns, record.achieved_think_ns);
  law.fits = law.parts_ns - noise_ns <= 1.25 * law.passage_ns;
  return law;
}

}  // namespace lockbench
