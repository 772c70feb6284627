// Test-and-set that waits by reading, and backs off each time that it loses the race for a free lock.
#pragma once

#include <array>
#include <cstdint>

#include "api/lock.hpp"
#include "parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class Ttas {
 public:
  static constexpr std::array parameters{
      Parameter{"backoff_limit", "the longest backoff, in pause instructions", 256, 1, 1U << 20U}};
  static constexpr About about{
      .name = "ttas",
      .family = "barging",
      .description = "Test-and-test-and-set with exponential backoff",
      .source = "Anderson, 1990",
      .request_step = "the first exchange",
      .parameters = parameters,
  };
  using Self = Thread<Memory>;

  explicit Ttas(const Setup& setup)
      : flag_(setup), backoff_limit_(static_cast<std::uint32_t>(setup.value_of(parameters[0]))) {}

  void lock(Self self) {
    const bool won = flag_.try_lock();
    self.requested_by_update();
    if (won) return;
    self.retry_with_backoff(backoff_limit_, [&] {
      // Relaxed: only a hint of when to try, so it pairs with nothing.
      self.await(flag_.held(), is_clear, relaxed);
      return flag_.try_lock();
    });
  }

  bool try_lock(Self /*self*/) { return flag_.try_lock(); }
  void unlock(Self /*self*/) { flag_.unlock(); }

 private:
  TestAndSet<Memory> flag_;
  std::uint32_t backoff_limit_;
};

}  // namespace lockbench
