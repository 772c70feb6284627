// Broken on purpose: test-and-set with a relaxed unlock. It excludes, but the next holder need not see what
// the last one wrote. x86 never shows that; `check` does, under c11.
#pragma once

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class BrokenRelaxedUnlock {
 public:
  static constexpr About about{
      .name = "broken-relaxed-unlock",
      .family = "control",
      .description = "Test-and-set whose unlock orders nothing",
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenRelaxedUnlock(const Setup& setup) : held_(setup, {"held"}) {}

  // The acquire would pair with the store in unlock(), if that were a release.
  void lock(Self self) {
    self.retry([this] { return !held_.exchange(true, acquire); });
  }
  void unlock(Self /*self*/) { held_.store(false, relaxed); }

 private:
  Cell<Memory, bool> held_;
};

}  // namespace lockbench
