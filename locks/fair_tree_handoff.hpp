// The fair tree without its starvation in unlock(). A thread whose flag is down leaves a note for its own
// target, so a waiter that missed the moment still learns of it.
//
// pass[a][b]: set by a while a's flag is down, cleared by b before b waits for a. So b goes on only if there
// was a moment in its wait at which the paper's lock could have, and the paper's bound carries over. And
// a's targets cycle through b, so the bit is set within N passages of a.
//
// It still waits in unlock(), so hand-over-hand locking can deadlock.
#pragma once

#include <cstddef>
#include <cstdint>

#include "api/lock.hpp"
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

  explicit FairTreeHandoff(const Setup& setup)
      : threads_(setup.threads()), tree_(setup), pass_(setup, threads_, [&](std::uint32_t from) {
          return Row(setup, threads_, [&](std::uint32_t to) { return Bit(setup, Name{"pass", from, to}); });
        }) {}

  void init_thread(Self self) {
    if (threads_ > 2) self.state().target = next_target(self.id(), self.id(), threads_);
  }

  void lock(Self self) { tree_.climb(self); }

  void unlock(Self self) {
    const std::uint32_t i = self.id();
    tree_.descend(i);
    if (threads_ <= 2) return;  // one leaf, so no one to wait for: plain Peterson
    const std::uint32_t t = self.state().target;
    // All relaxed: these steps only delay the thread and guard no data, so they pair with nothing. The wait
    // cannot see a bit from before its own clearing, because accesses to one cell are coherent.
    pass_[i][t].ensure(true);
    // This test spares a write to a line that t reads.
    if (tree_.leaf_flag(t).load(relaxed)) {
      pass_[t][i].store(false, relaxed);
      self.await(tree_.leaf_flag(t), is_clear, pass_[t][i], is_set, relaxed);
    }
    self.state().target = next_target(t, i, threads_);
  }

 private:
  using Bit = Cell<Memory, bool>;
  using Row = Array<Bit>;

  std::uint32_t threads_;
  Tournament<Memory> tree_;
  Array<Row> pass_;
};

}  // namespace lockbench
