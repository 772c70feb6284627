#include "pass.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

#include "crew.hpp"
#include "harness/support/error.hpp"
#include "harness/topology/binding.hpp"

namespace lockbench {
namespace {

std::vector<unsigned> memory_nodes_for(const Bench& bench, const std::optional<unsigned>& first_node) {
  const MemoryChoice& choice = bench.cell.memory;
  if (choice.kind == MemoryChoice::Kind::node) return {choice.node};
  if (choice.kind == MemoryChoice::Kind::interleave) return bench.topology.nodes();
  return first_node ? std::vector{*first_node} : std::vector<unsigned>{};
}

template <class T>
std::span<T> make_in(Arena& arena, std::size_t count) {
  auto* items = static_cast<T*>(arena.allocate(count * sizeof(T)));
  if (items == nullptr) throw Skip("there is not enough memory for the shared lines");
  std::uninitialized_value_construct_n(items, count);
  return {items, count};
}

// Whether the lock is stuck shows only after the window, when every thread must finish its passage.
void sleep_until(std::uint64_t deadline, Pulse& pulse) {
  for (std::uint64_t now = read_posix_clock(); now < deadline; now = read_posix_clock()) {
    std::this_thread::sleep_for(std::chrono::nanoseconds(std::min(deadline - now, 500 * ns_per_ms)));
    pulse.beat();
  }
}

// Returns when it happened. A late wake-up then changes the window's length, and not the throughput.
std::uint64_t enter_phase(Watched<Phase>& phase, Phase next) {
  phase.set(next);
  return read_posix_clock();
}

}  // namespace

PassResult run_pass(const Bench& bench, PassKind kind, Pulse& pulse) {
  const PlannedCell& cell = bench.cell;
  const Scenario& scenario = bench.plan.scenario;
  PassResult result{.nodes = nodes_in_use(bench)};
  NodeArena arena(bench.topology, memory_nodes_for(bench, result.nodes.front()));
  const bool is_probed_build = kind == PassKind::probed && cell.lock->probed;
  const Instance lock(is_probed_build ? *cell.lock->probed : cell.lock->bare, arena,
                      {cell.threads, static_cast<std::uint32_t>(result.nodes.size()), nullptr,
                       cell.lock->values_under(bench.plan.settings)});
  struct alignas(cache_line) {
    Watched<Phase> phase;
  } own_line;
  Watched<Phase>& phase = own_line.phase;
  const Stage stage{&lock, &phase, make_in<SharedLine>(arena, cell.shared_lines),
                    make_in<Probe>(arena, 1).data(), &bench.clock};
  stage.probe->last_thread.set(no_thread);
  if (arena.binding_error() && cell.memory.kind != MemoryChoice::Kind::local &&
      bench.topology.nodes().size() > 1) {
    throw Skip(fmt::format("cannot place memory as \"{}\": {}", cell.memory.name(), *arena.binding_error()));
  }

  Crew crew(bench, kind, stage, phase, pulse);
  if (scenario.warmup_ns > 0) sleep_until(enter_phase(phase, Phase::warmup) + scenario.warmup_ns, pulse);
  const std::vector<std::uint64_t> cpu_before = crew.cpu_times();
  const std::uint64_t opened = enter_phase(phase, Phase::window);
  sleep_until(opened + scenario.duration_ns, pulse);
  result.window_ns = enter_phase(phase, Phase::over) - opened;
  const std::vector<std::uint64_t> cpu_after = crew.cpu_times();
  result.threads = crew.collect();

  std::uint64_t passages = 0;
  for (std::size_t i = 0; i < result.threads.size(); ++i) {
    result.threads[i].cpu_ns = cpu_after[i] - cpu_before[i];
    passages += result.threads[i].passages;
  }
  if (!stage.lines.empty()) result.lost_updates = passages - stage.lines.front().writes.get();
  result.memory_nodes = arena.observed_nodes();
  return result;
}

}  // namespace lockbench
