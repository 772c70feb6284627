// The fair tree for applications: unlock() never waits. A thread does nothing to the lock between its exit
// and its next request, so the paper's wait for its target may stand at the start of the next lock().
//
// The target is then requesting or inside, so waiting for it is no worse than waiting for the lock, and a
// program's lock order holds. The pass bits keep that wait from lasting for ever.
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/pass_bits.hpp"
#include "parts/tournament.hpp"

namespace lockbench {

template <class Memory>
class FairTreeDeferred {
 public:
  static constexpr About about{
      .name = "fair-tree-deferred",
      .family = "read-write",
      .description = "The fair tree with its wait in the next lock(), so that locks can nest",
      .source = "lockbench, after Hafidi, Keiren and Groote",
      .request_step = "raising the leaf flag",
      .overtake_bound = paper_bound,
      .starvation_free = StarvationFree::always,
      .waits_before_request = true,
  };
  struct State {
    std::uint32_t target;
    std::uint32_t owes_wait;  // a word, so that State has no padding
  };
  using Self = Thread<Memory, State>;

  explicit FairTreeDeferred(const Setup& setup) : threads_(setup.threads()), tree_(setup), passes_(setup) {}

  void init_thread(Self self) {
    if (threads_ > 2) self.state().target = next_target(self.id(), self.id(), threads_);
  }

  void lock(Self self) {
    if (self.state().owes_wait != 0) {
      const std::uint32_t t = self.state().target;
      passes_.await(self, t, tree_.leaf_flag(t));
      self.state() = {.target = next_target(t, self.id(), threads_), .owes_wait = 0};
    }
    tree_.climb(self);
  }

  bool try_lock(Self self) {
    if (self.state().owes_wait != 0) {
      const std::uint32_t t = self.state().target;
      if (passes_.would_wait(self.id(), t, tree_.leaf_flag(t))) return false;
      self.state() = {.target = next_target(t, self.id(), threads_), .owes_wait = 0};
    }
    return tree_.try_climb(self.id());
  }

  void unlock(Self self) {
    const std::uint32_t i = self.id();
    tree_.descend(i);
    if (threads_ <= 2) return;  // one leaf, so no one to wait for: plain Peterson
    const std::uint32_t t = self.state().target;
    if (passes_.leave(i, t, tree_.leaf_flag(t))) {
      self.state().owes_wait = 1;
    } else {
      self.state().target = next_target(t, i, threads_);
    }
  }

 private:
  std::uint32_t threads_;
  Tournament<Memory> tree_;
  PassBits<Memory> passes_;
};

}  // namespace lockbench
