// A queued spinlock in the style of Linux's: one word, on which the first contender waits without a node.
//
//   (tail, pending, locked)
//   no contention    (0,0,0) -> (0,0,1)
//   one contender    (0,0,1) -> (0,1,1) -> (0,1,0) -> (0,0,1)
//   more: they queue (t,p,l) -> (me,p,l) ... as head, (t,0,0) -> (t,0,1), or (0,0,1) if t is me
//
// The kernel writes single bytes and halves of the word, which C++ does not define. Whole-word operations
// cost two things. unlock() is a locked instruction where the kernel's is a plain store. And the swap into
// the tail is a compare-and-swap loop, which can lose for ever: the bound holds once a thread has its place,
// but nothing promises that it gets one.
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/mcs_queue.hpp"

namespace lockbench {

template <class Memory>
class Qspinlock {
 public:
  static constexpr About about{
      .name = "qspinlock",
      .family = "kernel-style",
      .description = "One word with a pending bit, and an MCS queue behind it",
      .source = "after the design of Linux's queued spinlock",
      .request_step = "winning the lock or the pending bit, or the swap into the tail",
      .overtake_bound = fifo_bound,
      .max_threads = 0xffff,
  };
  using Self = Thread<Memory>;

  explicit Qspinlock(const Setup& setup) : links_(setup, "next", "is_head"), word_(setup, {"word"}) {}

  // Every write to the word is a read-modify-write, so each acquire of it pairs with the last unlock().
  void lock(Self self) {
    if (summarise<&Qspinlock::take_without_queue>(*this, self)) return;
    summarise<&Qspinlock::become_head>(*this, self);
    if (summarise<&Qspinlock::take_as_head>(*this, self)) links_.give_turn(links_.await_successor(self));
  }

  bool try_lock(Self /*self*/) { return word_.compare_and_set(0, locked, acquire); }

  // Pairs with each acquire of the word.
  void unlock(Self /*self*/) { word_.clear_bits(locked, release); }

 private:
  static constexpr std::uint32_t locked = 1;
  static constexpr std::uint32_t pending = 1U << 8U;
  static constexpr std::uint32_t tail_shift = 16;

  // Relaxed where a step only decides who is next.
  bool take_without_queue(Self self) {
    std::uint32_t seen = 0;
    if (word_.compare_exchange(seen, locked, acquire)) {
      self.requested_by_update();
      return true;
    }
    if (seen != locked) return false;
    seen = word_.fetch_or(pending, relaxed);
    if ((seen & ~locked) != 0) {
      if ((seen & pending) == 0) word_.clear_bits(pending, relaxed);
      return false;
    }
    self.requested_by_update();
    self.await(
        word_, [](std::uint32_t word) { return (word & locked) == 0; }, acquire);
    word_.add(locked - pending, relaxed);
    return true;
  }

  void become_head(Self self) {
    links_.reset(self.tag());
    const std::uint32_t predecessor = summarise<&Qspinlock::swap_into_tail>(*this, self);
    self.requested_by_update();
    if (predecessor != no_one) links_.wait_behind(self, predecessor);
  }

  std::uint32_t swap_into_tail(Self self) {
    std::uint32_t predecessor = no_one;
    self.retry([&] {
      const std::uint32_t word = word_.load(relaxed);
      // Pairs with the same step of the threads before and behind, so that a link follows the node's reset.
      if (!word_.compare_and_set(word, (word & (locked | pending)) | self.tag() << tail_shift, acq_rel))
        return false;
      predecessor = word >> tail_shift;
      return true;
    });
    return predecessor;
  }

  // Returns whether a successor must be made the head.
  bool take_as_head(Self self) {
    const auto is_free = [](std::uint32_t word) { return (word & (locked | pending)) == 0; };
    const std::uint32_t word = self.await_value(word_, is_free, acquire);
    // Relaxed: with a tail in the word, no one but the head can take the lock. The compare-and-set fails only
    // through a thread that has queued, or that has set pending and is about to.
    if (word >> tail_shift == self.tag() && word_.compare_and_set(word, locked, relaxed)) return false;
    word_.set_bits(locked, relaxed);
    return true;
  }

  McsLinks<Memory> links_;
  PaddedCell<Memory, std::uint32_t> word_;
};

}  // namespace lockbench
