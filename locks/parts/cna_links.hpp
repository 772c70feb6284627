// The nodes of the compact NUMA-aware queue. The thread at its head passes to the first waiter of its own
// NUMA node. Those that it skips go to a second queue, which travels with the head and is spliced back in
// front when no local waiter is left, or after `handover_limit` handovers. Whoever uses the nodes keeps the
// tail.
//
//   main     head(0) -> a(1) -> b(1) -> c(0) -> d(1)     becomes     c(0) -> d(1)
//   second                                                           a(1) -> b(1)
//
// Each acquire of a `next` pairs with the link in wait_behind(). Links that the head changes are relaxed: the
// grant publishes them.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"
#include "handover_limit.hpp"

namespace lockbench {

// The second queue, and the handovers since it began.
struct SetAside {
  std::uint16_t first;
  std::uint16_t last;
  std::uint32_t handovers;
};

template <class Memory>
class CnaLinks {
 public:
  explicit CnaLinks(const Setup& setup)
      : limit_(setup.value_of(handover_limit[0])), nodes_(setup, setup.threads()) {}

  // Before the thread swaps itself into the tail. Relaxed: that swap publishes it.
  void reset(std::uint32_t tag) { node(tag).next.store(no_one, relaxed); }

  template <class Self>
  SetAside wait_behind(Self self, std::uint32_t predecessor) {
    Node& mine = node(self.tag());
    // Relaxed: the link publishes both.
    mine.grant.store(0, relaxed);
    mine.numa_node.store(self.numa_node(), relaxed);
    node(predecessor).next.store(self.tag(), release);
    // Pairs with hand_to().
    return unpack(self.await_value(mine.grant, is_set, acquire));
  }

  [[nodiscard]] std::uint32_t successor_of(std::uint32_t tag) const { return node(tag).next.load(acquire); }
  template <class Self>
  [[nodiscard]] std::uint32_t await_successor(Self self) const {
    return self.await_value(node(self.tag()).next, is_set, acquire);
  }

  // Once the tail names `aside.last`, because the main queue was empty.
  void promote(SetAside aside) {
    if (aside.first != no_one) hand_to(aside.first, {});
  }

  void pass_on(std::uint32_t numa_node, std::uint32_t next, SetAside aside) {
    if (aside.handovers < limit_ && hand_to_local(numa_node, next, aside)) return;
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
    Cell<Memory, std::uint64_t> grant;  // 0 while waiting; then 1, with the SetAside above it
  };

  bool hand_to_local(std::uint32_t numa_node, std::uint32_t next, SetAside aside) {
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

  // Pairs with the await in wait_behind().
  void hand_to(std::uint32_t tag, SetAside aside) {
    const std::uint64_t packed =
        std::uint64_t{aside.handovers} << 32U | std::uint64_t{aside.last} << 16U | aside.first;
    node(tag).grant.store(packed << 1U | 1U, release);
  }

  static SetAside unpack(std::uint64_t grant) {
    return {static_cast<std::uint16_t>(grant >> 1U), static_cast<std::uint16_t>(grant >> 17U),
            static_cast<std::uint32_t>(grant >> 33U)};
  }

  [[nodiscard]] Node& node(std::uint32_t tag) const { return nodes_[tag - 1]; }

  std::uint64_t limit_;
  Array<Node> nodes_;
};

}  // namespace lockbench
