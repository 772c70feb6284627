// One thread's passage through a lock that no other wants.
#include <fmt/format.h>

#include <lockbench/api/instance.hpp>
#include <lockbench/api/native.hpp>
#include <lockbench/ticket.hpp>
#include <mutex>

#include "benchmarks.hpp"

namespace lockbench {
namespace {

template <class Lock, class Unlock>
void plain_loop(benchmark::State& state, Lock lock, Unlock unlock) {
  alignas(cache_line) volatile std::uint64_t guarded = 0;
  for ([[maybe_unused]] const auto turn : state) {
    lock();
    guarded = guarded + 1;
    unlock();
  }
}

void inlined_ticket(benchmark::State& state) {
  const lockbench_setup setup{.struct_size = sizeof setup, .threads = 1, .numa_nodes = 1};
  alignas(cache_line) Ticket<Bare> ticket{Setup(setup)};
  alignas(cache_line) lockbench_thread thread{};
  const Ticket<Bare>::Self self(thread);
  plain_loop(
      state, [&] { ticket.lock(self); }, [&] { ticket.unlock(self); });
}

void inlined_mutex(benchmark::State& state) {
  alignas(cache_line) std::mutex mutex;
  plain_loop(
      state, [&] { mutex.lock(); }, [&] { mutex.unlock(); });
}

void through_the_abi(benchmark::State& state, const LockInfo& info, std::uint32_t threads) {
  HeapArena arena;
  const Instance lock(info.bare, arena, {.threads = threads, .settings = info.values_under({})});
  alignas(cache_line) lockbench_thread thread{};
  lock.init_thread(thread, 0, 0, LOCKBENCH_NEVER_YIELD);
  plain_loop(
      state, [&] { lock.lock(thread); }, [&] { lock.unlock(thread); });
}

}  // namespace

void add_lock_benchmarks(const Workshop& shop) {
  add_benchmark("inlined/ticket", inlined_ticket);
  add_benchmark("inlined/std-mutex", inlined_mutex);
  for (const LockInfo* lock : shop.registry.select("all")) {
    for (std::uint32_t threads = 2; threads <= 256 && lock->takes(threads); threads *= 2) {
      add_benchmark(fmt::format("uncontended/{}/{}", lock->name, threads),
                    [=](benchmark::State& state) { through_the_abi(state, *lock, threads); });
    }
  }
}

}  // namespace lockbench
