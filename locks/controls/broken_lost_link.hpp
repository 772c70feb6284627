// Broken on purpose: MCS whose swap into the tail does not release. A thread's reset of its own link can then
// land after its successor has written that link, and both wait for ever. x86 never shows that; `check` does,
// under c11.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/mcs_queue.hpp"

namespace lockbench {

template <class Memory>
class BrokenLostLink {
 public:
  static constexpr About about{
      .name = "broken-lost-link",
      .family = "control",
      .description = "MCS that can lose its successor's link",
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenLostLink(const Setup& setup) : links_(setup, "next", "has_turn"), tail_(setup, {"tail"}) {}

  // The two steps on the tail pair with each other. The fault is that the swap does not pair with the next
  // swap.
  void lock(Self self) {
    links_.reset(self.tag());
    const std::uint32_t predecessor = tail_.exchange(self.tag(), acquire);
    if (predecessor != no_one) links_.wait_behind(self, predecessor);
  }
  void unlock(Self self) {
    if (!tail_.compare_and_set(self.tag(), no_one, release)) links_.give_turn(links_.await_successor(self));
  }

 private:
  McsLinks<Memory> links_;
  PaddedCell<Memory, std::uint32_t> tail_;
};

}  // namespace lockbench
