// Broken on purpose: a correct test-and-set lock that claims to be first come, first served.
#pragma once

#include "../api/lock.hpp"
#include "../parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class BrokenFalseClaim {
 public:
  static constexpr About about{
      .name = "broken-false-claim",
      .family = "control",
      .description = "A test-and-set lock that claims at most N-1 overtakes",
      .request_step = "the first exchange",
      .overtake_bound = fifo_bound,
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenFalseClaim(const Setup& setup) : flag_(setup) {}

  void lock(Self self) { flag_.lock(self); }
  void unlock(Self /*self*/) { flag_.unlock(); }

 private:
  TestAndSet<Memory> flag_;
};

}  // namespace lockbench
