#include "thread_counts.hpp"

#include <set>

#include "harness/support/error.hpp"

namespace lockbench {

std::vector<std::uint32_t> resolve_threads(const Scenario& scenario, const std::vector<Cpu>& cpus) {
  const Shape shape = shape_of(cpus);
  std::set<std::uint32_t> counts;
  for (const auto& count : scenario.threads) {
    const auto add = [&](std::size_t threads) {
      if (threads > most_threads) {
        refuse("{}: that is {} threads here, above the limit of {}", count.origin, threads, most_threads);
      }
      counts.insert(static_cast<std::uint32_t>(threads));
    };
    switch (count.value.kind) {
      case ThreadCount::Kind::number:
        add(count.value.amount);
        break;
      case ThreadCount::Kind::times_cpus:
        add(count.value.amount * shape.cpus);
        break;
      case ThreadCount::Kind::cores:
        add(shape.cores);
        break;
      case ThreadCount::Kind::sweep:
        add(shape.cpus);
        for (std::size_t threads = 1; threads < shape.cpus; threads *= 2) add(threads);
        break;
    }
  }
  return {counts.begin(), counts.end()};
}

}  // namespace lockbench
