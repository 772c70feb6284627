// A binary tree with Peterson's two-thread lock in each node: Algorithm 1 of Hafidi, Keiren and Groote,
// "Fair Mutual Exclusion for N Processes" (arXiv 2111.02251). Node 0 is the root.
//
// Node n's two sides are numbered as its children would be, 2n + 1 and 2n + 2. One number, a seat, then
// names both a node and a side, and the seat above it is the number of its node.
#pragma once

#include <bit>
#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Tournament {
 public:
  struct alignas(cache_line) Node {
    Node(const Setup& setup, std::uint32_t n)
        : flag{{setup, Name{"flag", n, 0}}, {setup, Name{"flag", n, 1}}}, wait(setup, Name{"wait", n}) {}

    Cell<Memory, bool> flag[2];  // NOLINT(modernize-avoid-c-arrays): cells can be neither copied nor moved
    Cell<Memory, std::uint32_t> wait;
  };

  explicit Tournament(const Setup& setup)
      : leaves_(std::bit_ceil((setup.threads() + 1) / 2)),
        levels_(static_cast<std::uint32_t>(std::bit_width(leaves_))),
        nodes_(setup, 2 * leaves_ - 1) {}

  template <class Self>
  void climb(Self self) {
    const std::uint32_t first = leaf_seat(self.id());
    for (std::uint32_t seat = first; seat != 0; seat = above(seat)) {
      Node& node = node_of(seat);
      const std::uint32_t side = side_of(seat);
      // Relaxed: the write to `wait` below publishes it.
      node.flag[side].store(true, relaxed);
      if (seat == first) self.requested();
      // Pairs with the rival's same write. Whichever is second acquires the first's flag, and must wait.
      // That is the store-load ordering Peterson needs, for one locked instruction; the old value is unused.
      node.wait.overwrite(side, acq_rel);
      // Pairs with the release in descend(), or with the write to `wait` of the rival's next attempt.
      self.await(node.flag[1 - side], is_clear, node.wait, differs_from(side), acquire);
    }
  }

  // Where climb() would wait, this goes down again. The orderings pair as they do there.
  bool try_climb(std::uint32_t thread) {
    for (std::uint32_t level = 0; level < levels_; ++level) {
      const std::uint32_t seat = seat_at(thread, level);
      Node& node = node_of(seat);
      node.flag[side_of(seat)].store(true, relaxed);
      node.wait.overwrite(side_of(seat), acq_rel);
      if (node.flag[1 - side_of(seat)].load(acquire)) {
        descend(thread, level + 1);
        return false;
      }
    }
    return true;
  }

  void descend(std::uint32_t thread) { descend(thread, levels_); }

  // Up from the thread's request until the end of its descent.
  [[nodiscard]] Cell<Memory, bool>& leaf_flag(std::uint32_t thread) const {
    return flag_at(leaf_seat(thread));
  }

  [[nodiscard]] std::uint32_t levels() const { return levels_; }
  [[nodiscard]] std::uint32_t leaf_seat(std::uint32_t thread) const { return 2 * leaves_ - 1 + thread; }
  [[nodiscard]] std::uint32_t seat_at(std::uint32_t thread, std::uint32_t level) const {
    return ((leaf_seat(thread) + 1) >> level) - 1;
  }
  [[nodiscard]] Node& node_of(std::uint32_t seat) const { return nodes_[above(seat)]; }
  [[nodiscard]] Cell<Memory, bool>& flag_at(std::uint32_t seat) const {
    return node_of(seat).flag[side_of(seat)];
  }
  static std::uint32_t above(std::uint32_t seat) { return (seat - 1) / 2; }
  static std::uint32_t side_of(std::uint32_t seat) { return (seat - 1) % 2; }

 private:
  // Root first: once a lower flag is down, a neighbour may climb and raise the flags above it.
  void descend(std::uint32_t thread, std::uint32_t height) {
    for (std::uint32_t level = height; level-- > 0;) {
      // Pairs with the await in climb().
      flag_at(seat_at(thread, level)).store(false, release);
    }
  }

  std::uint32_t leaves_;
  std::uint32_t levels_;
  Array<Node> nodes_;
};

// The paper's next(t, i): the threads that share no leaf with `thread`, in a cycle. Needs three threads.
constexpr std::uint32_t next_target(std::uint32_t target, std::uint32_t thread, std::uint32_t threads) {
  do {
    target = target + 1 == threads ? 0 : target + 1;
  } while (target / 2 == thread / 2);
  return target;
}

}  // namespace lockbench
