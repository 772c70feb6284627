// Peterson's lock for N threads by a tournament. A thread that is slow between two nodes can be overtaken
// without limit from the other half of the tree.
#pragma once

#include <cstdint>

#include "api/lock.hpp"
#include "parts/tournament.hpp"

namespace lockbench {

template <class Memory>
class PetersonTree {
 public:
  static constexpr std::uint64_t bound(std::uint32_t threads) {
    return threads <= 2 ? paper_bound(threads) : LOCKBENCH_NO_BOUND;
  }

  static constexpr About about{
      .name = "peterson-tree",
      .family = "read-write",
      .description = "A tournament of two-thread Peterson locks",
      .source = "Hafidi, Keiren and Groote, arXiv 2111.02251, Algorithm 1",
      .request_step = "raising the leaf flag",
      .overtake_bound = bound,
      .starvation_free = StarvationFree::under_weak_fairness,
  };
  using Self = Thread<Memory>;

  explicit PetersonTree(const Setup& setup) : tree_(setup) {}

  void lock(Self self) { tree_.climb(self); }
  bool try_lock(Self self) { return tree_.try_climb(self.id()); }
  void unlock(Self self) { tree_.descend(self.id()); }

 private:
  Tournament<Memory> tree_;
};

}  // namespace lockbench
