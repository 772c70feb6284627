// A queued spinlock in the style of Linux's: the word of parts/queued_word.hpp, with an MCS queue behind it.
// unlock() stores one byte, and a thread joins the queue by one exchange of 16 bits.
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/mcs_queue.hpp"
#include "parts/queued_word.hpp"

namespace lockbench {

template <class Memory>
class Qspinlock {
 public:
  static constexpr About about{
      .name = "qspinlock",
      .family = "kernel-style",
      .description = "One word with a pending bit, and an MCS queue behind it",
      .source = "after the design of Linux's queued spinlock",
      .request_step = QueuedWord<Memory>::request_step,
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::always,
      .max_threads = QueuedWord<Memory>::most_threads,
  };
  using Self = Thread<Memory>;

  explicit Qspinlock(const Setup& setup) : links_(setup, "next", "is_head"), word_(setup) {}

  void lock(Self self) {
    if (summarise<&QueuedWord<Memory>::template take_without_queue<Self>>(word_, self)) return;
    summarise<&Qspinlock::become_head>(*this, self);
    if (summarise<&QueuedWord<Memory>::template take_as_head<relaxed, Self>>(word_, self, no_one))
      links_.give_turn(links_.await_successor(self));
  }
  bool try_lock(Self /*self*/) { return word_.try_lock(); }
  void unlock(Self /*self*/) { word_.unlock(); }

 private:
  void become_head(Self self) {
    links_.reset(self.tag());
    const std::uint32_t predecessor = word_.swap_into_tail(self);
    if (predecessor != no_one) links_.wait_behind(self, predecessor);
  }

  McsLinks<Memory> links_;
  QueuedWord<Memory> word_;
};

}  // namespace lockbench
