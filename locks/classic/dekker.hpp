// The first lock made of reads and writes, for two threads. When both want it, the one whose turn it is not
// steps back. For as long as that one is slow to return, the other may pass again and again. There is no try:
// a rival that has stepped back needs the turn, which only a holder may give.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Dekker {
 public:
  static constexpr About about{
      .name = "dekker",
      .family = "read-write",
      .description = "Dekker's lock, for two threads",
      .source = "Dekker, in Dijkstra's Cooperating Sequential Processes, 1965",
      .request_step = "raising its flag",
      .starvation_free = StarvationFree::under_weak_fairness,
      .max_threads = 2,
  };
  using Self = Thread<Memory>;

  explicit Dekker(const Setup& setup) : wants_(setup, "wants", 2), turn_(setup, {"turn"}) {}

  // Each seq_cst store pairs with the rivals' seq_cst loads, as the algorithm assumes of all memory.
  void lock(Self self) {
    const std::uint32_t i = self.id();
    wants_[i].store(true, seq_cst);
    self.requested();
    self.retry([&] {
      if (!wants_[1 - i].load(seq_cst)) return true;
      if (turn_.load(seq_cst) == i) return false;
      wants_[i].store(false, seq_cst);
      self.await(turn_, equals(i), seq_cst);
      wants_[i].store(true, seq_cst);
      return false;
    });
  }

  void unlock(Self self) {
    turn_.store(1 - self.id(), seq_cst);
    wants_[self.id()].store(false, release);  // pairs with the rival's load in lock()
  }

 private:
  PaddedCells<Memory, bool> wants_;
  alignas(cache_line) Cell<Memory, std::uint32_t> turn_;
};

}  // namespace lockbench
