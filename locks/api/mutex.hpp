// Any lock of the collection as a mutex for an application, with no harness and nothing to link:
//
//   lockbench::Mutex<lockbench::Mcs> mutex;
//   const std::scoped_lock guard(mutex);
//
// The locks are for a fixed number of threads, so lock() first claims one of that many slots. A thread
// returns to the slot that it used last, which costs one uncontended exchange. Any number of threads may
// call, but a lock's claims hold only among those that have a slot; the others wait for one in no order.
//
// Of the fair trees, use FairTreeDeferred. The others wait for other threads in unlock(), which can deadlock
// under std::condition_variable_any or while another lock is held.
//
// There is no try_lock(), so give std::scoped_lock one of these at a time.
#pragma once

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <new>
#include <stdexcept>
#include <thread>
#include <vector>

#include "instance.hpp"
#include "plugin.hpp"

namespace lockbench {

template <template <class> class Lock>
class Mutex {
 public:
  Mutex() : Mutex(std::max(2U, std::thread::hardware_concurrency())) {}

  // With several `numa_nodes`, each lock() asks the kernel which one the thread is on.
  explicit Mutex(std::uint32_t slots, std::uint32_t numa_nodes = 1)
      : numa_nodes_(numa_nodes),
        slots_(valid(slots, numa_nodes)),
        instance_(Calls::ops, arena_, {slots, numa_nodes}) {
    for (std::uint32_t i = 0; i < slots; ++i) instance_.init_thread(slots_[i].self, i, 0, brief_spin);
  }

  // The last holder but one may still be inside unlock(). Pairs with the store there.
  ~Mutex() {
    for (const Slot& slot : slots_) {
      while (slot.is_taken.load(acquire)) ::sched_yield();
    }
  }

  void lock() {
    Slot& slot = claim_slot();
    unsigned node = 0;
    if (numa_nodes_ > 1 && ::getcpu(nullptr, &node) == 0) slot.self.numa_node = node % numa_nodes_;
    Calls::lock(instance_.handle(), &slot.self);
    holder_ = &slot;
  }

  void unlock() {
    Slot& slot = *holder_;
    Calls::unlock(instance_.handle(), &slot.self);
    // Pairs with the exchange in claim_slot(), and passes on the slot's State.
    slot.is_taken.store(false, release);
  }

 private:
  using Calls = detail::Calls<Lock<Bare>>;

  struct alignas(cache_line) Slot {
    lockbench_thread self{};
    std::atomic<bool> is_taken{false};
  };

  static std::uint32_t valid(std::uint32_t slots, std::uint32_t numa_nodes) {
    constexpr std::uint32_t most = Lock<Bare>::about.max_threads;
    if (slots == 0 || numa_nodes == 0 || (most != 0 && slots > most)) {
      throw std::invalid_argument(
          "lockbench::Mutex needs a slot and a node, and no more slots than its lock takes");
    }
    return slots;
  }

  Slot& claim_slot() {
    static thread_local std::size_t last_used = 0;
    for (std::size_t i = last_used < slots_.size() ? last_used : 0;;) {
      std::atomic<bool>& is_taken = slots_[i].is_taken;
      // The load is only a hint. The exchange pairs with the store in unlock().
      if (!is_taken.load(relaxed) && !is_taken.exchange(true, acquire)) return slots_[last_used = i];
      if (++i < slots_.size()) continue;
      i = 0;
      ::sched_yield();
    }
  }

  std::uint32_t numa_nodes_;
  std::vector<Slot> slots_;
  HeapArena arena_;
  Instance instance_;
  alignas(cache_line) Slot* holder_ = nullptr;
};

}  // namespace lockbench
