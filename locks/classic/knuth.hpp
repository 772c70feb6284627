// The first lock of reads and writes that starves no one. A thread that leaves gives the turn to its
// neighbour. The paper's ring runs downwards; this one is its mirror image.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/turn_ring.hpp"

namespace lockbench {

template <class Memory>
class Knuth {
 public:
  static constexpr std::uint64_t bound(std::uint32_t threads) {
    return threads <= 64 ? (std::uint64_t{1} << (threads - 1)) - 1 : LOCKBENCH_NO_BOUND;
  }

  static constexpr About about{
      .name = "knuth",
      .family = "read-write",
      .description = "Knuth's lock: the turn goes to the leaver's neighbour",
      .source = "Knuth, 1966",
      .request_step = "its first store",
      .overtake_bound = bound,
      .starvation_free = StarvationFree::under_weak_fairness,
      .overtake_formula = "2^(N-1)-1",
  };
  using Self = Thread<Memory>;

  explicit Knuth(const Setup& setup) : ring_(setup) {}

  void lock(Self self) {
    ring_.contend(self, [] { return true; });
    ring_.give_turn(self.id());
  }

  bool try_lock(Self self) { return ring_.try_claim(self); }

  void unlock(Self self) {
    ring_.give_turn(ring_.after(self.id()));
    ring_.leave(self);
  }

 private:
  TurnRing<Memory> ring_;
};

}  // namespace lockbench
