// The compact NUMA-aware lock: MCS whose releaser passes to the first waiter of its own node. Those that it
// skips go to a second queue, which travels with the lock and is spliced back in front when no local waiter
// is left, or after `handover_limit` handovers.
//
//   main     holder(0) -> a(1) -> b(1) -> c(0) -> d(1)     becomes     c(0) -> d(1)
//   second                                                             a(1) -> b(1)
//
// Overtaking is bounded, but by the limit and not by N alone, so it claims no bound.
#pragma once

#include <cstdint>
#include <utility>

#include "api/lock.hpp"
#include "parts/handover_limit.hpp"

namespace lockbench {

template <class Memory>
class Cna {
 public:
  static constexpr About about{
      .name = "cna",
      .family = "kernel-style",
      .description = "NUMA-aware MCS: waiters of other nodes are set aside for a while",
      .source = "Dice and Kogan, 2019",
      .request_step = "the swap into the tail",
      .starvation_free = StarvationFree::always,
      .max_threads = 0xffff,
      .numa_aware = true,
      .parameters = handover_limit,
  };
  // The second queue, and the handovers since it began.
  struct State {
    std::uint16_t first;
    std::uint16_t last;
    std::uint32_t handovers;
  };
  using Self = Thread<Memory, State>;

  explicit Cna(const Setup& setup)
      : limit_(setup.value_of(handover_limit[0])), nodes_(setup, setup.threads()), tail_(setup, {"tail"}) {}

  void lock(Self self) {
    Node& mine = node(self.tag());
    // Relaxed: the swap publishes it.
    mine.next.store(no_one, relaxed);
    // Acquire pairs with the compare-and-set in unlock(); release with the next swap, whose thread links
    // here.
    const std::uint32_t predecessor = tail_.exchange(self.tag(), acq_rel);
    self.requested_by_update();
    if (predecessor == no_one) return;
    // Relaxed: the link publishes both.
    mine.grant.store(0, relaxed);
    mine.numa_node.store(self.numa_node(), relaxed);
    // Pairs with the holders' loads of `next`.
    node(predecessor).next.store(self.tag(), release);
    // Pairs with hand_to().
    self.state() = unpack(self.await_value(mine.grant, is_set, acquire));
  }

  // The orderings pair as in lock().
  bool try_lock(Self self) {
    node(self.tag()).next.store(no_one, relaxed);
    return tail_.compare_and_set(no_one, self.tag(), acq_rel);
  }

  // Each acquire of a `next` pairs with the link in lock(). Links that a holder changes are relaxed: the
  // grant publishes them.
  void unlock(Self self) {
    const State aside = std::exchange(self.state(), {});
    std::uint32_t next = node(self.tag()).next.load(acquire);
    if (next == no_one) {
      // The second queue becomes the main one. Pairs with the swap in lock(), whose thread links to `last`.
      if (tail_.compare_and_set(self.tag(), aside.last, release)) {
        if (aside.first != no_one) hand_to(aside.first, {});
        return;
      }
      next = self.await_value(node(self.tag()).next, is_set, acquire);
    }
    if (aside.handovers < limit_ && hand_to_local(self.numa_node(), next, aside)) return;
    if (aside.first == no_one) return hand_to(next, {});
    node(aside.last).next.store(next, relaxed);
    hand_to(aside.first, {});
  }

 private:
  struct alignas(cache_line) Node {
    Node(const Setup& setup, std::uint32_t i)
        : next(setup, {"next", i}), numa_node(setup, {"node", i}), grant(setup, {"grant", i}) {}

    Cell<Memory, std::uint32_t> next;
    Cell<Memory, std::uint32_t> numa_node;
    Cell<Memory, std::uint64_t> grant;  // 0 while waiting; then 1, with the State above it
  };

  bool hand_to_local(std::uint32_t numa_node, std::uint32_t next, State aside) {
    std::uint32_t skipped = no_one;
    std::uint32_t local = next;
    while (node(local).numa_node.load(relaxed) != numa_node) {
      skipped = local;
      local = node(local).next.load(acquire);
      if (local == no_one) return false;
    }
    if (skipped != no_one) {
      if (aside.first == no_one) {
        aside.first = static_cast<std::uint16_t>(next);
      } else {
        node(aside.last).next.store(next, relaxed);
      }
      node(skipped).next.store(no_one, relaxed);
      aside.last = static_cast<std::uint16_t>(skipped);
    }
    if (aside.first != no_one) ++aside.handovers;
    hand_to(local, aside);
    return true;
  }

  // Pairs with the await in lock().
  void hand_to(std::uint32_t tag, State aside) {
    const std::uint64_t packed =
        std::uint64_t{aside.handovers} << 32U | std::uint64_t{aside.last} << 16U | aside.first;
    node(tag).grant.store(packed << 1U | 1U, release);
  }

  static State unpack(std::uint64_t grant) {
    return {static_cast<std::uint16_t>(grant >> 1U), static_cast<std::uint16_t>(grant >> 17U),
            static_cast<std::uint32_t>(grant >> 33U)};
  }

  [[nodiscard]] Node& node(std::uint32_t tag) const { return nodes_[tag - 1]; }

  std::uint64_t limit_;
  Array<Node> nodes_;
  PaddedCell<Memory, std::uint32_t> tail_;
};

}  // namespace lockbench
