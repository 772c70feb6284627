// One bit for each thread, which is the least that a lock of reads and writes can have. A thread gives way to
// lower numbers and waits out higher ones, so the high numbers can starve.
#pragma once

#include <cstdint>

#include "../api/lock.hpp"

namespace lockbench {

template <class Memory>
class Burns {
 public:
  static constexpr About about{
      .name = "burns",
      .family = "read-write",
      .description = "Burns's lock: one bit a thread, and low numbers win",
      .source = "Burns, 1978; Burns and Lynch, 1980",
      .request_step = "its first store",
  };
  using Self = Thread<Memory>;

  explicit Burns(const Setup& setup) : threads_(setup.threads()), flag_(setup, "flag", threads_) {}

  // Each seq_cst store pairs with the rivals' seq_cst loads, as the algorithm assumes of all memory.
  void lock(Self self) {
    const std::uint32_t i = self.id();
    self.retry([&] {
      flag_[i].store(false, seq_cst);
      self.requested();
      self.retry([&] { return are_down(0, i); });
      flag_[i].store(true, seq_cst);
      return are_down(0, i);
    });
    for (std::uint32_t k = i + 1; k < threads_; ++k) self.await(flag_[k], is_clear, seq_cst);
  }

  bool try_lock(Self self) {
    flag_[self.id()].store(true, seq_cst);
    if (are_down(0, self.id()) && are_down(self.id() + 1, threads_)) return true;
    unlock(self);
    return false;
  }

  // Pairs with the rivals' loads in lock().
  void unlock(Self self) { flag_[self.id()].store(false, release); }

 private:
  bool are_down(std::uint32_t first, std::uint32_t end) {
    while (first < end && !flag_[first].load(seq_cst)) ++first;
    return first == end;
  }

  std::uint32_t threads_;
  PaddedCells<Memory, bool> flag_;
};

}  // namespace lockbench
