// Broken on purpose: marks the lock as held, and never looks whether it already was.
#pragma once

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class BrokenNoExclusion {
 public:
  static constexpr About about{
      .name = "broken-no-exclusion",
      .family = "control",
      .description = "Claims mutual exclusion and lets everyone in",
      .request_step = "the store",
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenNoExclusion(const Setup& setup) : held_(setup, {"held"}) {}

  // Relaxed, here and below: nothing reads the cell, so there is nothing to pair with.
  void lock(Self self) {
    held_.store(true, relaxed);
    self.requested();
  }

  void unlock(Self /*self*/) { held_.store(false, relaxed); }

 private:
  Cell<Memory, bool> held_;
};

}  // namespace lockbench
