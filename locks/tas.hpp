// The simplest spinlock: swap until the old value says "free". Every attempt takes the line from the holder.
#pragma once

#include "api/lock.hpp"
#include "parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class Tas {
 public:
  static constexpr About about{
      .name = "tas",
      .family = "barging",
      .description = "Test-and-set",
      .source = "Anderson, 1990",
      .request_step = "the first exchange",
  };
  using Self = Thread<Memory>;

  explicit Tas(const Setup& setup) : flag_(setup) {}

  void lock(Self self) { flag_.lock(self); }
  bool try_lock(Self /*self*/) { return flag_.try_lock(); }
  void unlock(Self /*self*/) { flag_.unlock(); }

 private:
  TestAndSet<Memory> flag_;
};

}  // namespace lockbench
