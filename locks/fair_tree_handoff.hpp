// The fair tree without its starvation in unlock(): pass bits end the wait there.
//
// It still waits in unlock(), so hand-over-hand locking can deadlock (fair_tree_deferred.hpp mends that).
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/pass_bits.hpp"
#include "parts/tournament.hpp"

namespace lockbench {

template <class Memory>
class FairTreeHandoff {
 public:
  static constexpr About about{
      .name = "fair-tree-handoff",
      .family = "read-write",
      .description = "The fair tree with a pass bit for each pair, so that unlock() completes",
      .source = "lockbench, after Hafidi, Keiren and Groote",
      .request_step = "raising the leaf flag",
      .overtake_bound = paper_bound,
      .starvation_free = StarvationFree::always,
  };
  struct State {
    std::uint32_t target;
  };
  using Self = Thread<Memory, State>;

  explicit FairTreeHandoff(const Setup& setup) : threads_(setup.threads()), tree_(setup), passes_(setup) {}

  void init_thread(Self self) {
    if (threads_ > 2) self.state().target = next_target(self.id(), self.id(), threads_);
  }

  void lock(Self self) { tree_.climb(self); }
  bool try_lock(Self self) { return tree_.try_climb(self.id()); }

  void unlock(Self self) {
    const std::uint32_t i = self.id();
    tree_.descend(i);
    if (threads_ <= 2) return;  // one leaf, so no one to wait for: plain Peterson
    const std::uint32_t t = self.state().target;
    if (passes_.leave(i, t, tree_.leaf_flag(t))) passes_.await(self, t, tree_.leaf_flag(t));
    self.state().target = next_target(t, i, threads_);
  }

 private:
  std::uint32_t threads_;
  Tournament<Memory> tree_;
  PassBits<Memory> passes_;
};

}  // namespace lockbench
