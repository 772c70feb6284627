// The first lock of reads and writes for N threads. A thread takes the turn when its owner is idle, and
// enters if no other has got as far. Some thread always gets in, but it may always be another.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Dijkstra {
 public:
  static constexpr About about{
      .name = "dijkstra",
      .family = "read-write",
      .description = "Dijkstra's lock: take the turn from an idle thread",
      .source = "Dijkstra, 1965",
      .request_step = "raising its flag",
  };
  using Self = Thread<Memory>;

  explicit Dijkstra(const Setup& setup)
      : threads_(setup.threads()),
        wants_(setup, "wants", threads_),
        claims_(setup, "claims", threads_),
        turn_(setup, {"turn"}) {}

  // Each seq_cst store pairs with the rivals' seq_cst loads, as the algorithm assumes of all memory.
  void lock(Self self) {
    const std::uint32_t i = self.id();
    wants_[i].store(true, seq_cst);
    self.requested();
    self.retry([&] {
      if (turn_.load(seq_cst) == i) return claim(i);
      claims_[i].store(false, seq_cst);
      if (wants_[turn_.load(seq_cst)].load(seq_cst)) return false;
      turn_.store(i, seq_cst);
      return turn_.load(seq_cst) == i && claim(i);
    });
  }

  // The claims alone exclude; the turn only keeps threads from spoiling each other's for ever.
  bool try_lock(Self self) {
    if (claim(self.id())) return true;
    unlock(self);
    return false;
  }

  // Both pair with the rivals' loads in lock().
  void unlock(Self self) {
    claims_[self.id()].store(false, release);
    wants_[self.id()].store(false, release);
  }

 private:
  bool claim(std::uint32_t i) {
    claims_[i].store(true, seq_cst);
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k != i && claims_[k].load(seq_cst)) return false;
    }
    return true;
  }

  std::uint32_t threads_;
  PaddedCells<Memory, bool> wants_;
  PaddedCells<Memory, bool> claims_;
  alignas(cache_line) Cell<Memory, std::uint32_t> turn_;
};

}  // namespace lockbench
