// Anderson's array lock: a ticket picks the slot to spin on, so a release disturbs one waiter only.
#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "api/lock.hpp"

namespace lockbench {

template <class Memory>
class Anderson {
 public:
  static constexpr About about{
      .name = "anderson",
      .family = "queue",
      .description = "A ticket lock with a slot for each waiter",
      .source = "Anderson, 1990",
      .request_step = "taking a ticket",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::always,
  };
  struct State {
    std::uint32_t slot;
  };
  using Self = Thread<Memory, State>;

  // A power of two of slots, so that they stay in order when the counter wraps.
  explicit Anderson(const Setup& setup)
      : mask_(std::bit_ceil(setup.threads()) - 1),
        open_(setup, mask_ + 1,
              [&](std::uint32_t i) {
                return Slot(setup, Name{"open", i}, i == 0);
              }),
        next_(setup, {"next"}) {}

  void lock(Self self) {
    // Pairs with the other takes: whoever comes round to a slot again must see that it was closed.
    const std::uint32_t slot = next_.take(acq_rel) & mask_;
    self.requested_by_update();
    // Pairs with the store in unlock().
    self.await(open_[slot], is_set, acquire);
    // Relaxed: the store in unlock() publishes it.
    open_[slot].store(false, relaxed);
    self.state().slot = slot;
  }

  // The orderings pair as in lock(), and the first load as its take does.
  bool try_lock(Self self) {
    const std::uint32_t ticket = next_.load(acquire);
    const std::uint32_t slot = ticket & mask_;
    if (!open_[slot].load(acquire) || !next_.compare_and_set(ticket, next_.after(ticket), release))
      return false;
    open_[slot].store(false, relaxed);
    self.state().slot = slot;
    return true;
  }

  // Pairs with the await in lock().
  void unlock(Self self) { open_[(std::exchange(self.state().slot, 0) + 1) & mask_].store(true, release); }

 private:
  using Slot = PaddedCell<Memory, bool>;

  std::uint32_t mask_;
  Array<Slot> open_;
  alignas(cache_line) Counter<Memory> next_;
};

}  // namespace lockbench
