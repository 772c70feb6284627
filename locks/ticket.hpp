// Take a number and wait until it is served. First come, first served; all waiters read one cache line.
#pragma once

#include <cstdint>
#include <utility>

#include "api/lock.hpp"

namespace lockbench {

template <class Memory>
class Ticket {
 public:
  static constexpr About about{
      .name = "ticket",
      .family = "queue",
      .description = "First come, first served, by two counters",
      .source = "Mellor-Crummey and Scott, 1991",
      .request_step = "taking a ticket",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::always,
  };
  struct State {
    std::uint32_t ticket;
  };
  using Self = Thread<Memory, State>;

  explicit Ticket(const Setup& setup) : next_(setup, {"next"}), serving_(setup, {"serving"}) {}

  void lock(Self self) {
    // Relaxed: the ticket only has to be unique.
    const std::uint32_t ticket = next_.take(relaxed);
    self.requested_by_update();
    // Pairs with the store in unlock().
    self.await(serving_, equals(ticket), acquire);
    self.state().ticket = ticket;
  }

  // It would take the wrong ticket if 2^32 others were taken between its two steps.
  bool try_lock(Self self) {
    // Pairs with the store in unlock(). The ticket is relaxed, as above.
    const std::uint32_t ticket = serving_.load(acquire);
    if (!next_.compare_and_set(ticket, next_.after(ticket), relaxed)) return false;
    self.state().ticket = ticket;
    return true;
  }

  // Pairs with the await in lock().
  void unlock(Self self) { serving_.store(serving_.after(std::exchange(self.state().ticket, 0)), release); }

 private:
  Counter<Memory> next_;
  Counter<Memory> serving_;
};

}  // namespace lockbench
