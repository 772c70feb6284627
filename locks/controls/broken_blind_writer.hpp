// Writers exclude each other, and readers wait for them, but a writer does not wait for the readers inside.
#pragma once

#include "../api/lock.hpp"
#include "../parts/test_and_set.hpp"

namespace lockbench {

template <class Memory>
class BrokenBlindWriter {
 public:
  static constexpr About about{
      .name = "broken-blind-writer",
      .family = "control",
      .description = "A writer ignores the readers inside",
      .request_step = "the first attempt",
      .control = true,
  };
  using Self = Thread<Memory>;

  explicit BrokenBlindWriter(const Setup& setup) : writer_(setup) {}

  void lock(Self self) { writer_.lock(self); }
  void unlock(Self /*self*/) { writer_.unlock(); }

  void lock_shared(Self self) {
    self.requested();
    // Pairs with the writer's unlock().
    self.await(writer_.held(), is_clear, acquire);
  }
  void unlock_shared(Self /*self*/) {}

 private:
  TestAndSet<Memory> writer_;
};

}  // namespace lockbench
