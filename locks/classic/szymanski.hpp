// Those that ask at about the same time gather in a waiting room. The last shuts its door, and they pass in
// the order of their numbers before it opens again. unlock() waits until all of them know that it is shut.
// There is no try, since those in the room wait for anyone whom they saw at the door.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Szymanski {
 public:
  static constexpr std::uint64_t bound(std::uint32_t threads) { return 2 * std::uint64_t{threads - 1}; }

  static constexpr About about{
      .name = "szymanski",
      .family = "read-write",
      .description = "Szymanski's flags: batches pass through a waiting room",
      .source = "Szymanski, 1988",
      .request_step = "its first store",
      .overtake_bound = bound,
      .starvation_free = StarvationFree::under_weak_fairness,
      .overtake_formula = "2(N-1)",
  };
  using Self = Thread<Memory>;

  explicit Szymanski(const Setup& setup) : threads_(setup.threads()), flag_(setup, "flag", threads_) {}

  // Each seq_cst store pairs with the rivals' seq_cst loads, as the algorithm assumes of all memory.
  void lock(Self self) {
    const std::uint32_t i = self.id();
    flag_[i].store(at_door, seq_cst);
    self.requested();
    await_each(self, 0, threads_, [](std::uint32_t flag) { return flag < in_doorway; });
    flag_[i].store(in_doorway, seq_cst);
    if (is_any_other(i, at_door)) {
      flag_[i].store(in_room, seq_cst);
      self.retry([&] { return is_any_other(i, behind_shut_door); });
    }
    flag_[i].store(behind_shut_door, seq_cst);
    await_each(self, 0, i, [](std::uint32_t flag) { return flag < in_room; });
  }

  void unlock(Self self) {
    await_each(self, self.id() + 1, threads_,
               [](std::uint32_t flag) { return flag != in_room && flag != in_doorway; });
    flag_[self.id()].store(idle, release);  // pairs with the rivals' loads in lock()
  }

 private:
  static constexpr std::uint32_t idle = 0;
  static constexpr std::uint32_t at_door = 1;
  static constexpr std::uint32_t in_room = 2;
  static constexpr std::uint32_t in_doorway = 3;
  static constexpr std::uint32_t behind_shut_door = 4;

  template <class Test>
  void await_each(Self self, std::uint32_t first, std::uint32_t end, Test holds) {
    for (std::uint32_t k = first; k < end; ++k) {
      if (k != self.id()) self.await(flag_[k], holds, seq_cst);
    }
  }

  bool is_any_other(std::uint32_t i, std::uint32_t flag) {
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k != i && flag_[k].load(seq_cst) == flag) return true;
    }
    return false;
  }

  std::uint32_t threads_;
  PaddedCells<Memory, std::uint32_t> flag_;
};

}  // namespace lockbench
