// One flag, taken by exchange. Whoever tries at the right moment wins, so a waiter can lose for ever.
#pragma once

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class TestAndSet {
 public:
  explicit TestAndSet(const Setup& setup) : held_(setup, {"held"}) {}

  // The first attempt is the request step.
  template <class Self>
  void lock(Self self) {
    const bool won = try_lock();
    self.requested_by_update();
    if (!won) self.retry([this] { return try_lock(); });
  }

  // Pairs with the store in unlock().
  [[nodiscard]] bool try_lock() { return !held_.exchange(true, acquire); }

  // Pairs with the exchange in try_lock().
  void unlock() { held_.store(false, release); }

  [[nodiscard]] const Cell<Memory, bool>& held() const { return held_; }

 private:
  Cell<Memory, bool> held_;
};

}  // namespace lockbench
