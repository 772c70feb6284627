// The MCS lock: first come, first served, and each waiter spins on a line of its own. The kernel builds its
// spinlock and its mutex's queue of spinners on it. parts/mcs_queue.hpp has the steps.
#pragma once

#include "api/lock.hpp"
#include "parts/mcs_queue.hpp"

namespace lockbench {

template <class Memory>
class Mcs {
 public:
  static constexpr About about{
      .name = "mcs",
      .family = "kernel-style",
      .description = "A linked queue; each waiter spins on its own node",
      .source = "Mellor-Crummey and Scott, 1991",
      .request_step = "the swap into the tail",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::always,
  };
  using Self = Thread<Memory>;

  explicit Mcs(const Setup& setup) : queue_(setup) {}

  void lock(Self self) { queue_.lock(self, true); }
  bool try_lock(Self self) { return queue_.try_lock(self); }
  void unlock(Self self) { queue_.unlock(self); }

 private:
  McsQueue<Memory> queue_;
};

}  // namespace lockbench
