// Each reader has a flag on a line of its own, so readers share no line that any of them writes. A writer
// pays for that: it raises the writers' flag, and then waits for every reader's.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class BigReader {
 public:
  static constexpr About about{
      .name = "big-reader",
      .family = "shared",
      .description = "A flag for each thread: reading is local, and writing visits them all",
      .source = "Hsieh and Weihl, 1992",
      .request_step = "the first attempt",
  };
  using Self = Thread<Memory>;

  explicit BigReader(const Setup& setup)
      : threads_(setup.threads()), reads_(setup, "reads", threads_), writes_(setup, {"writes"}) {}

  // The seq_cst steps pair across the roles: of a reader and a writer that come at once, one sees the other's
  // flag. They also acquire what the two unlocks release. Relaxed loads are only hints of when to try.
  void lock(Self self) {
    const bool won = take_flag();
    self.requested_by_update();
    if (!won) self.retry([&] { return !writes_.load(relaxed) && take_flag(); });
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k != self.id()) self.await(reads_[k], is_clear, seq_cst);
    }
  }
  bool try_lock(Self self) {
    if (!take_flag()) return false;
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k == self.id() || !reads_[k].load(seq_cst)) continue;
      unlock(self);
      return false;
    }
    return true;
  }
  void unlock(Self /*self*/) { writes_.store(false, release); }

  void lock_shared(Self self) {
    self.requested();
    self.retry([&] { return try_lock_shared(self); });
  }
  bool try_lock_shared(Self self) {
    if (writes_.load(relaxed)) return false;
    reads_[self.id()].store(true, seq_cst);
    if (!writes_.load(seq_cst)) return true;
    unlock_shared(self);
    return false;
  }
  void unlock_shared(Self self) { reads_[self.id()].store(false, release); }

 private:
  bool take_flag() { return !writes_.exchange(true, seq_cst); }

  std::uint32_t threads_;
  PaddedCells<Memory, bool> reads_;
  PaddedCell<Memory, bool> writes_;
};

}  // namespace lockbench
