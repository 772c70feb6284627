// A writer takes a flag and waits for the readers to leave. Readers stay out while the flag is up or any
// writer waits for it, so overlapping writers starve them. Among themselves, writers race as with
// test-and-set.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class WriterFirst {
 public:
  static constexpr About about{
      .name = "writer-first",
      .family = "shared",
      .description = "Readers wait for every waiting writer, and can starve",
      .source = "after Courtois, Heymans and Parnas, 1971",
      .request_step = "the first attempt",
  };
  using Self = Thread<Memory>;

  explicit WriterFirst(const Setup& setup)
      : is_taken_(setup, {"is_taken"}),
        waiting_writers_(setup, {"waiting_writers"}),
        readers_(setup, {"readers"}) {}

  // The seq_cst steps pair across the roles: a writer sees the reader's count, or the reader sees the flag.
  // They also acquire what the two unlocks release. The count of waiting writers only delays readers, so it
  // is relaxed.
  void lock(Self self) {
    const bool won = take_flag();
    self.requested_by_update();
    if (!won) {
      waiting_writers_.add(1, relaxed);
      self.retry([&] { return !is_taken_.load(relaxed) && take_flag(); });
      waiting_writers_.subtract(1, relaxed);
    }
    self.await(readers_, is_clear, seq_cst);
  }
  bool try_lock(Self self) {
    if (!take_flag()) return false;
    if (readers_.load(seq_cst) == 0) return true;
    unlock(self);
    return false;
  }
  void unlock(Self /*self*/) { is_taken_.store(false, release); }

  void lock_shared(Self self) {
    self.requested();
    self.retry([&] { return try_lock_shared(self); });
  }
  bool try_lock_shared(Self /*self*/) {
    if (is_taken_.load(relaxed) || waiting_writers_.load(relaxed) != 0) return false;
    readers_.add(1, seq_cst);
    if (!is_taken_.load(seq_cst)) return true;
    // Relaxed: it read nothing.
    readers_.subtract(1, relaxed);
    return false;
  }
  void unlock_shared(Self /*self*/) { readers_.subtract(1, release); }

 private:
  bool take_flag() { return !is_taken_.exchange(true, seq_cst); }

  Cell<Memory, bool> is_taken_;
  Cell<Memory, std::uint32_t> waiting_writers_;
  Cell<Memory, std::uint32_t> readers_;
};

}  // namespace lockbench
