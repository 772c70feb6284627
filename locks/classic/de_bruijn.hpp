// Knuth's lock, but the turn moves one place at a time, and never past a thread that waits.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/turn_ring.hpp"

namespace lockbench {

template <class Memory>
class DeBruijn {
 public:
  static constexpr std::uint64_t bound(std::uint32_t threads) {
    return std::uint64_t{threads} * (threads - 1) / 2;
  }

  static constexpr About about{
      .name = "de-bruijn",
      .family = "read-write",
      .description = "de Bruijn's lock: the turn never skips a waiter",
      .source = "de Bruijn, 1967",
      .request_step = "its first store",
      .overtake_bound = bound,
      .starvation_free = StarvationFree::under_weak_fairness,
      .overtake_formula = "N(N-1)/2",
  };
  using Self = Thread<Memory>;

  explicit DeBruijn(const Setup& setup) : ring_(setup) {}

  void lock(Self self) {
    ring_.contend(self, [] { return true; });
  }

  bool try_lock(Self self) { return ring_.try_claim(self); }

  void unlock(Self self) {
    const std::uint32_t turn = ring_.turn();
    if (turn == self.id() || ring_.is_idle(turn)) ring_.give_turn(ring_.after(turn));
    ring_.leave(self);
  }

 private:
  TurnRing<Memory> ring_;
};

}  // namespace lockbench
