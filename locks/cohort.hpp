// A cohort lock of two ticket locks: one for each NUMA node, and a global one. A releaser that has a waiter
// on its own node passes the global lock along with the local one, up to a limit.
//
// The first of a node can be slow to ask for the global lock, so there is no bound on overtaking.
#pragma once

#include <cstdint>
#include <utility>

#include "api/lock.hpp"
#include "parts/handover_limit.hpp"

namespace lockbench {

template <class Memory>
class Cohort {
 public:
  static constexpr About about{
      .name = "cohort",
      .family = "queue",
      .description = "NUMA-aware: a ticket lock for each node, under a global one",
      .source = "Dice, Marathe and Shavit, 2012",
      .request_step = "taking its node's ticket",
      .starvation_free = StarvationFree::under_weak_fairness,
      .numa_aware = true,
      .parameters = handover_limit,
  };
  struct State {
    std::uint32_t ticket;
    std::uint32_t handovers;  // that brought the global lock to this thread
  };
  using Self = Thread<Memory, State>;

  explicit Cohort(const Setup& setup)
      : limit_(setup.value_of(handover_limit[0])), local_(setup, setup.numa_nodes()), global_(setup, -1) {}

  // Tickets are relaxed, because they only have to be unique. Each await pairs with the store to the same
  // `serving` in unlock(), and that pair also orders `handovers`.
  void lock(Self self) {
    Tickets& local = local_[self.numa_node()];
    const std::uint32_t ticket = local.next.take(relaxed);
    self.requested_by_update();
    self.await(local.serving, equals(ticket), acquire);
    const std::uint32_t handovers = local.handovers.load(relaxed);
    if (handovers == 0) self.await(global_.serving, equals(global_.next.take(relaxed)), acquire);
    self.state() = {ticket, handovers};
  }

  bool try_lock(Self self) {
    Tickets& local = local_[self.numa_node()];
    std::uint32_t ticket = 0;
    std::uint32_t global_ticket = 0;
    if (!local.take_if_free(ticket)) return false;
    // The global lock is passed only to a waiter, so this node does not have it.
    if (!global_.take_if_free(global_ticket)) {
      local.serving.store(local.next.after(ticket), release);
      return false;
    }
    self.state() = {ticket, 0};
    return true;
  }

  void unlock(Self self) {
    Tickets& local = local_[self.numa_node()];
    const State state = std::exchange(self.state(), {});
    const std::uint32_t following = local.next.after(state.ticket);
    // Relaxed: to miss a waiter only costs it a turn at the global lock.
    const bool stays_local = state.handovers < limit_ && local.next.load(relaxed) != following;
    // Relaxed load: only holders write the cell.
    if (!stays_local) global_.serving.store(global_.serving.after(global_.serving.load(relaxed)), release);
    local.handovers.store(stays_local ? state.handovers + 1 : 0, relaxed);
    local.serving.store(following, release);
  }

 private:
  struct alignas(cache_line) Tickets {
    Tickets(const Setup& setup, std::int64_t node)
        : next(setup, {"next", node}),
          serving(setup, {"serving", node}),
          handovers(setup, {"handovers", node}) {}

    bool take_if_free(std::uint32_t& ticket) {
      ticket = serving.load(acquire);
      return next.compare_and_set(ticket, next.after(ticket), relaxed);
    }

    Counter<Memory> next;
    Counter<Memory> serving;
    Cell<Memory, std::uint32_t> handovers;  // 0: the next holder must take the global lock itself
  };

  std::uint64_t limit_;
  Array<Tickets> local_;
  Tickets global_;
};

}  // namespace lockbench
