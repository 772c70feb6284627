// Broken on purpose: Peterson's lock with plain stores. A thread can read its rival's flag while its own
// still waits in the store buffer, so it is correct only under sequential consistency.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/tournament.hpp"

namespace lockbench {

template <class Memory>
class BrokenNoFence {
 public:
  static constexpr About about{
      .name = "broken-no-fence",
      .family = "control",
      .description = "Peterson's lock without store-load ordering",
      .request_step = "raising the leaf flag",
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenNoFence(const Setup& setup) : tree_(setup) {}

  void lock(Self self) {
    const std::uint32_t first = tree_.leaf_seat(self.id());
    for (std::uint32_t seat = first; seat != 0; seat = tree_.above(seat)) {
      auto& node = tree_.node_of(seat);
      const std::uint32_t side = tree_.side_of(seat);
      // The stores pair with the rival's await. The fault is that nothing orders them before this one's.
      node.flag[side].store(true, release);
      if (seat == first) self.requested();
      node.wait.store(side, release);
      self.await(node.flag[1 - side], is_clear, node.wait, differs_from(side), acquire);
    }
  }

  void unlock(Self self) { tree_.descend(self.id()); }

 private:
  Tournament<Memory> tree_;
};

}  // namespace lockbench
