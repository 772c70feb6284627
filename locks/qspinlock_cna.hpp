// The queued spinlock with the NUMA-aware queue behind its word, which is the form that was proposed for
// Linux. The fast path and unlock() are qspinlock's. The head of the queue chooses the next head as soon as
// it has the lock.
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/cna_links.hpp"
#include "parts/queued_word.hpp"

namespace lockbench {

template <class Memory>
class QspinlockCna {
 public:
  static constexpr About about{
      .name = "qspinlock-cna",
      .family = "kernel-style",
      .description = "qspinlock whose queue sets waiters of other nodes aside for a while",
      .source = "Dice and Kogan, 2019",
      .request_step = QueuedWord<Memory>::request_step,
      .starvation_free = StarvationFree::always,
      .max_threads = QueuedWord<Memory>::most_threads,
      .numa_aware = true,
      .parameters = handover_limit,
  };
  using Self = Thread<Memory>;

  explicit QspinlockCna(const Setup& setup) : links_(setup), word_(setup) {}

  void lock(Self self) {
    if (summarise<&QueuedWord<Memory>::template take_without_queue<Self>>(word_, self)) return;
    const SetAside aside = summarise<&QspinlockCna::become_head>(*this, self);
    // If the second queue becomes the main one, the release pairs with the swap of the thread that links to
    // its last.
    if (summarise<&QueuedWord<Memory>::template take_as_head<release, Self>>(word_, self, aside.last)) {
      links_.pass_on(self.numa_node(), links_.await_successor(self), aside);
    } else {
      links_.promote(aside);
    }
  }
  bool try_lock(Self /*self*/) { return word_.try_lock(); }
  void unlock(Self /*self*/) { word_.unlock(); }

 private:
  SetAside become_head(Self self) {
    links_.reset(self.tag());
    const std::uint32_t predecessor = word_.swap_into_tail(self);
    return predecessor != no_one ? links_.wait_behind(self, predecessor) : SetAside{};
  }

  CnaLinks<Memory> links_;
  QueuedWord<Memory> word_;
};

}  // namespace lockbench
