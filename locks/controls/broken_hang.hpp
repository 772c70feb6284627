// Broken on purpose: a thread's third unlock() forgets to release the lock.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "../parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class BrokenHang {
 public:
  static constexpr About about{
      .name = "broken-hang",
      .family = "control",
      .description = "Works at first, then is never released",
      .request_step = "the first exchange",
      .control = true,
  };
  struct State {
    std::uint32_t releases;
  };
  using Self = Thread<Memory, State>;

  explicit BrokenHang(const Setup& setup) : flag_(setup) {}

  void lock(Self self) { flag_.lock(self); }

  void unlock(Self self) {
    if (++self.state().releases < 3) flag_.unlock();
  }

 private:
  TestAndSet<Memory> flag_;
};

}  // namespace lockbench
