// Broken on purpose: a thread's third lock() aborts the process.
#pragma once

#include <cstdint>
#include <cstdlib>

#include "../api/lock.hpp"
#include "../parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class BrokenCrash {
 public:
  static constexpr About about{
      .name = "broken-crash",
      .family = "control",
      .description = "Works at first, then aborts",
      .request_step = "the first exchange",
      .control = true,
  };
  struct State {
    std::uint32_t calls;
  };
  using Self = Thread<Memory, State>;

  explicit BrokenCrash(const Setup& setup) : flag_(setup) {}

  void lock(Self self) {
    if (++self.state().calls == 3) std::abort();
    flag_.lock(self);
  }

  void unlock(Self /*self*/) { flag_.unlock(); }

 private:
  TestAndSet<Memory> flag_;
};

}  // namespace lockbench
