// Knuth's lock, but a thread that leaves gives the turn to the next that waits, and no one enters past it.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/turn_ring.hpp"

namespace lockbench {

template <class Memory>
class EisenbergMcguire {
 public:
  static constexpr About about{
      .name = "eisenberg-mcguire",
      .family = "read-write",
      .description = "Eisenberg and McGuire's lock: the turn goes to the next waiter",
      .source = "Eisenberg and McGuire, 1972",
      .request_step = "its first store",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::under_weak_fairness,
  };
  using Self = Thread<Memory>;

  explicit EisenbergMcguire(const Setup& setup) : ring_(setup) {}

  void lock(Self self) {
    ring_.contend(self, [&] {
      const std::uint32_t turn = ring_.turn();
      return turn == self.id() || ring_.is_idle(turn);
    });
    ring_.give_turn(self.id());
  }

  bool try_lock(Self self) { return ring_.try_claim(self); }

  void unlock(Self self) {
    std::uint32_t next = ring_.after(self.id());
    while (next != self.id() && ring_.is_idle(next)) next = ring_.after(next);
    if (next != self.id()) ring_.give_turn(next);
    ring_.leave(self);
  }

 private:
  TurnRing<Memory> ring_;
};

}  // namespace lockbench
