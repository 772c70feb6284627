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
// Each has try_lock() where its lock does, which std::scoped_lock needs in order to take several. SharedMutex
// is the same for a reader-writer lock, and each reader holds a slot.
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

namespace detail {

// A lock, and the slots through which any thread may use it.
template <class Lock>
class Slotted {
 public:
  struct alignas(cache_line) Slot {
    lockbench_thread self{};
    std::atomic<const void*> user{nullptr};
  };

  Slotted(std::uint32_t slots, std::uint32_t numa_nodes)
      : numa_nodes_(numa_nodes),
        slots_(valid(slots, numa_nodes)),
        instance_(Calls<Lock>::ops, arena_, {slots, numa_nodes}) {
    for (std::uint32_t i = 0; i < slots; ++i) instance_.init_thread(slots_[i].self, i, 0, brief_spin);
  }

  // The last holder but one may still be inside unlock(). Pairs with the store in leave().
  ~Slotted() {
    for (const Slot& slot : slots_) {
      while (slot.user.load(acquire) != nullptr) ::sched_yield();
    }
  }

  template <auto call>
  Slot& enter() {
    Slot* slot = nullptr;
    while ((slot = claim_slot()) == nullptr) ::sched_yield();
    call(instance_.handle(), &slot->self);
    return *slot;
  }

  template <auto call>
  Slot* try_to_enter() {
    Slot* slot = claim_slot();
    if (slot == nullptr || call(instance_.handle(), &slot->self) != 0) return slot;
    slot->user.store(nullptr, release);  // as in leave()
    return nullptr;
  }

  template <auto call>
  void leave(Slot& slot) {
    call(instance_.handle(), &slot.self);
    // Pairs with the claim of the slot, and passes on its State.
    slot.user.store(nullptr, release);
  }

  // Relaxed: the calling thread wrote that mark itself.
  Slot& own_slot() {
    return *find_slot([](Slot& slot) { return slot.user.load(relaxed) == &last_used; });
  }

 private:
  static inline thread_local std::size_t last_used = 0;  // its address marks a thread's slots

  static std::uint32_t valid(std::uint32_t slots, std::uint32_t numa_nodes) {
    constexpr std::uint32_t most = Lock::about.max_threads;
    if (slots == 0 || numa_nodes == 0 || (most != 0 && slots > most)) {
      throw std::invalid_argument(
          "lockbench::Mutex needs a slot and a node, and no more slots than its lock takes");
    }
    return slots;
  }

  template <class Test>
  Slot* find_slot(Test accepts) {
    std::size_t i = last_used < slots_.size() ? last_used : 0;
    for (std::size_t left = slots_.size(); left > 0; --left, i = i + 1 < slots_.size() ? i + 1 : 0) {
      if (accepts(slots_[i])) return &slots_[last_used = i];
    }
    return nullptr;
  }

  Slot* claim_slot() {
    Slot* claimed = find_slot([](Slot& slot) {
      const void* vacant = nullptr;
      // The load is only a hint. The exchange pairs with the store in leave().
      return slot.user.load(relaxed) == nullptr &&
             slot.user.compare_exchange_strong(vacant, &last_used, acquire, relaxed);
    });
    unsigned node = 0;
    if (claimed != nullptr && numa_nodes_ > 1 && ::getcpu(nullptr, &node) == 0)
      claimed->self.numa_node = node % numa_nodes_;
    return claimed;
  }

  std::uint32_t numa_nodes_;
  std::vector<Slot> slots_;
  HeapArena arena_;
  Instance instance_;
};

}  // namespace detail

template <template <class> class Lock>
class Mutex {
 public:
  Mutex() : Mutex(std::max(2U, std::thread::hardware_concurrency())) {}

  // With several `numa_nodes`, each lock() asks the kernel which one the thread is on.
  explicit Mutex(std::uint32_t slots, std::uint32_t numa_nodes = 1) : slotted_(slots, numa_nodes) {}

  void lock() { holder_ = &slotted_.template enter<Calls::lock>(); }
  void unlock() { slotted_.template leave<Calls::unlock>(*holder_); }

  template <detail::HasTry Own = Lock<Bare>>
  [[nodiscard]] bool try_lock() {
    auto* slot = slotted_.template try_to_enter<detail::Calls<Own>::try_lock>();
    if (slot != nullptr) holder_ = slot;
    return slot != nullptr;
  }

 protected:
  using Calls = detail::Calls<Lock<Bare>>;
  detail::Slotted<Lock<Bare>>& slotted() { return slotted_; }

 private:
  detail::Slotted<Lock<Bare>> slotted_;
  alignas(cache_line) typename detail::Slotted<Lock<Bare>>::Slot* holder_ = nullptr;
};

template <template <class> class Lock>
class SharedMutex : public Mutex<Lock> {
  static_assert(detail::HasShared<Lock<Bare>>,
                "SharedMutex needs a lock of shared/, which has lock_shared()");
  using Calls = typename Mutex<Lock>::Calls;

 public:
  using Mutex<Lock>::Mutex;

  void lock_shared() { this->slotted().template enter<Calls::lock_shared>(); }
  void unlock_shared() { this->slotted().template leave<Calls::unlock_shared>(this->slotted().own_slot()); }

  template <detail::HasSharedTry Own = Lock<Bare>>
  [[nodiscard]] bool try_lock_shared() {
    return this->slotted().template try_to_enter<detail::Calls<Own>::try_lock_shared>() != nullptr;
  }
};

}  // namespace lockbench
