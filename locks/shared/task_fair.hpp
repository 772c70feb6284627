// A ticket lock for readers and writers: first come, first served, and readers with tickets in a row share
// it. A writer waits until every earlier ticket has left. A reader waits until each is a reader that was let
// in, or has left.
#pragma once

#include <cstdint>
#include <utility>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class TaskFair {
 public:
  static constexpr About about{
      .name = "task-fair",
      .family = "shared",
      .description = "A ticket lock whose neighbouring readers share it",
      .source = "after Mellor-Crummey and Scott, 1991",
      .request_step = "taking a ticket",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::under_weak_fairness,
      .reader_overtake_bound = fifo_bound,
  };
  struct State {
    std::uint32_t ticket;  // a writer's
  };
  using Self = Thread<Memory, State>;

  explicit TaskFair(const Setup& setup)
      : next_(setup, {"next"}), may_read_(setup, {"may_read"}), left_(setup, {"left"}) {}

  // Tickets are relaxed, because they only have to be unique. Each acquire pairs with the release of its
  // cell.
  void lock(Self self) {
    const std::uint32_t ticket = next_.take(relaxed);
    self.requested_by_update();
    self.await(left_, equals(ticket), acquire);
    self.state().ticket = ticket;
  }
  bool try_lock(Self self) {
    const std::uint32_t ticket = left_.load(acquire);
    if (!take_ticket(ticket)) return false;
    self.state().ticket = ticket;
    return true;
  }
  // In this order, or the next writer's store to `may_read` could come before this one.
  void unlock(Self self) {
    may_read_.store(may_read_.after(std::exchange(self.state().ticket, 0)), release);
    left_.advance(release);
  }

  void lock_shared(Self self) {
    const std::uint32_t ticket = next_.take(relaxed);
    self.requested_by_update();
    self.await(may_read_, equals(ticket), acquire);
    may_read_.store(may_read_.after(ticket), release);
  }
  bool try_lock_shared(Self /*self*/) {
    const std::uint32_t ticket = may_read_.load(acquire);
    if (!take_ticket(ticket)) return false;
    may_read_.store(may_read_.after(ticket), release);
    return true;
  }
  void unlock_shared(Self /*self*/) { left_.advance(release); }

 private:
  bool take_ticket(std::uint32_t ticket) {
    return next_.compare_and_set(ticket, next_.after(ticket), relaxed);
  }

  Counter<Memory> next_;
  Counter<Memory> may_read_;
  Counter<Memory> left_;
};

}  // namespace lockbench
