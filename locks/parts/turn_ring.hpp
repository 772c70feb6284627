// What the locks of Knuth, de Bruijn, and Eisenberg and McGuire share. Threads sit in a ring, and one has the
// turn. A thread waits until all from there to itself are idle, claims the lock, and starts again if another
// claims it too. The three differ in how the turn moves.
//
// Each seq_cst store pairs with the rivals' seq_cst loads, as the algorithms assume of all memory.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class TurnRing {
 public:
  using Self = Thread<Memory>;

  explicit TurnRing(const Setup& setup)
      : threads_(setup.threads()), control_(setup, "control", threads_), turn_(setup, {"turn"}) {}

  // `may_enter` has the last word on a claim that no one contests.
  template <class Test>
  void contend(Self self, Test may_enter) {
    const std::uint32_t i = self.id();
    self.retry([&] {
      control_[i].store(waiting, seq_cst);
      self.requested();
      self.retry([&] { return is_first_from_turn(i); });
      return claim(i, claiming) && may_enter();
    });
  }

  // It gives way to those that wait too, so that it overtakes no one.
  bool try_claim(Self self) {
    if (claim(self.id(), waiting)) return true;
    leave(self);
    return false;
  }

  // Pairs with the rivals' loads of `control`.
  void leave(Self self) { control_[self.id()].store(idle, release); }

  [[nodiscard]] bool is_idle(std::uint32_t k) { return control_[k].load(seq_cst) == idle; }
  [[nodiscard]] std::uint32_t after(std::uint32_t k) const { return k + 1 == threads_ ? 0 : k + 1; }
  [[nodiscard]] std::uint32_t turn() { return turn_.load(seq_cst); }
  void give_turn(std::uint32_t k) { turn_.store(k, seq_cst); }

 private:
  static constexpr std::uint32_t idle = 0;
  static constexpr std::uint32_t waiting = 1;
  static constexpr std::uint32_t claiming = 2;

  bool is_first_from_turn(std::uint32_t i) {
    for (std::uint32_t k = turn(); k != i; k = after(k)) {
      if (!is_idle(k)) return false;
    }
    return true;
  }

  bool claim(std::uint32_t i, std::uint32_t least_that_contests) {
    control_[i].store(claiming, seq_cst);
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k != i && control_[k].load(seq_cst) >= least_that_contests) return false;
    }
    return true;
  }

  std::uint32_t threads_;
  PaddedCells<Memory, std::uint32_t> control_;
  alignas(cache_line) Cell<Memory, std::uint32_t> turn_;
};

}  // namespace lockbench
