#include "line_transfer.hpp"

#include <algorithm>
#include <atomic>
#include <thread>

#include "harness/measure/clock.hpp"
#include "harness/process/child.hpp"
#include "harness/support/json.hpp"
#include "harness/support/units.hpp"
#include "harness/topology/binding.hpp"

namespace lockbench {
namespace {

// All relaxed: the number is the only data. Neither side pauses, which would add its own delay.
struct alignas(cache_line) Ball {
  std::atomic<std::uint64_t> number{0};

  [[noreturn]] void return_each() {
    for (;;) {
      const std::uint64_t seen = number.load(std::memory_order_relaxed);
      if (seen % 2 == 1) number.store(seen + 1, std::memory_order_relaxed);
    }
  }

  // False if the deadline came first.
  bool serve(std::uint64_t trips, std::uint64_t deadline) {
    std::uint64_t spins = 0;
    for (std::uint64_t sent = number.load(std::memory_order_relaxed) + 1; trips-- > 0; sent += 2) {
      number.store(sent, std::memory_order_relaxed);
      while (number.load(std::memory_order_relaxed) == sent) {
        if (++spins % (1U << 20U) == 0 && read_posix_clock() > deadline) return false;
      }
    }
    return true;
  }
};

// In a child process, whose exit also ends the partner's spinning.
std::optional<double> time_rallies(const Topology& topology, const CpuPair& pair) {
  constexpr std::uint64_t trips = 200;
  static Ball ball;
  bind_this_thread(topology, {pair.to});
  std::thread([] { ball.return_each(); }).detach();  // it inherits the binding
  bind_this_thread(topology, {pair.from});
  std::vector<std::uint64_t> batches;
  const std::uint64_t deadline = read_posix_clock() + ns_per_second;
  for (std::uint64_t start = read_posix_clock(); batches.size() < 1001 && ball.serve(trips, deadline);
       start = read_posix_clock()) {
    batches.push_back(read_posix_clock() - start);
  }
  if (batches.size() < 9) return std::nullopt;
  std::ranges::sort(batches);
  return static_cast<double>(batches[batches.size() / 2]) / (2 * trips);
}

}  // namespace

std::vector<CpuPair> pairs_by_distance(const std::vector<Cpu>& cpus) {
  const Cpu& first = cpus.front();
  std::vector<Cpu> siblings;
  std::vector<Cpu> in_node;
  std::vector<Cpu> in_package;
  std::vector<Cpu> beyond;
  for (const Cpu& cpu : cpus) {
    if (cpu.package != first.package) {
      beyond.push_back(cpu);
    } else if (cpu.node != first.node) {
      in_package.push_back(cpu);
    } else if (&cpu != &first) {
      (cpu.core == first.core ? siblings : in_node).push_back(cpu);
    }
  }
  std::vector<CpuPair> pairs;
  const auto add = [&](const char* distance, const Cpu& other) {
    pairs.push_back({distance, first.number, other.number});
  };
  if (!siblings.empty()) add("same core", siblings.front());
  if (!in_node.empty()) add("next core", in_node.front());
  if (!in_node.empty() && in_node.back().core != in_node.front().core)
    add("last core of the node", in_node.back());
  if (!in_package.empty()) add("other node", in_package.back());
  if (!beyond.empty()) add("next package", beyond.front());
  if (!beyond.empty() && beyond.back().package != beyond.front().package) add("last package", beyond.back());
  return pairs;
}

std::optional<double> line_transfer_ns(const Topology& topology, const CpuPair& pair) {
  const ChildOutcome outcome = run_in_child(
      [&](Pulse& /*pulse*/) { return to_text(time_rallies(topology, pair)); }, {std::chrono::seconds(10)});
  if (outcome.ending != ChildOutcome::Ending::finished) return std::nullopt;
  return Json::parse(outcome.output).get<std::optional<double>>();
}

}  // namespace lockbench
