// Lamport's bakery: take a number above all that you see, and wait for everyone with a lower one. It is first
// come, first served with reads and writes alone. The numbers grow for as long as the lock is never idle, so
// its state is not finite; at 64 bits they do not overflow in practice.
#pragma once

#include <algorithm>
#include <cstdint>

#include "api/lock.hpp"

namespace lockbench {

template <class Memory>
class Bakery {
 public:
  static constexpr About about{
      .name = "bakery",
      .family = "read-write",
      .description = "Lamport's bakery: first come, first served by reads and writes",
      .source = "Lamport, 1974",
      .request_step = "storing its number",
      .overtake_bound = fifo_bound,
      .starvation_free = StarvationFree::always,
      .finite_state = false,
  };
  using Self = Thread<Memory>;

  explicit Bakery(const Setup& setup) : threads_(setup.threads()), customers_(setup, threads_) {}

  // The seq_cst stores pair with the rivals' seq_cst loads: of two threads that choose at once, either one
  // sees the other's number, or the other sees it choosing.
  void lock(Self self) {
    const std::uint32_t i = self.id();
    customers_[i].choosing.store(true, seq_cst);
    std::uint64_t mine = 1;
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k != i) mine = std::max(mine, customers_[k].number.load(seq_cst) + 1);
    }
    customers_[i].number.store(mine, seq_cst);
    self.requested();
    // Pairs with the first await below, after which the rival reads this number.
    customers_[i].choosing.store(false, release);
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k == i) continue;
      const auto comes_later = [=](std::uint64_t theirs) {
        return theirs == 0 || theirs > mine || (theirs == mine && k > i);
      };
      self.await(customers_[k].choosing, is_clear, seq_cst);
      // Pairs with the store in unlock(), or with the rival's next number. The await above has already put
      // this thread after the rival's choice, or before it.
      self.await(customers_[k].number, comes_later, acquire);
    }
  }

  // Shows the lowest number, and withdraws it if anyone else has or is choosing one. The orderings pair as
  // above.
  bool try_lock(Self self) {
    customers_[self.id()].number.store(1, seq_cst);
    for (std::uint32_t k = 0; k < threads_; ++k) {
      if (k == self.id() ||
          (!customers_[k].choosing.load(seq_cst) && customers_[k].number.load(seq_cst) == 0))
        continue;
      unlock(self);
      return false;
    }
    return true;
  }

  // Pairs with the second await in lock().
  void unlock(Self self) { customers_[self.id()].number.store(0, release); }

 private:
  struct alignas(cache_line) Customer {
    Customer(const Setup& setup, std::uint32_t i)
        : choosing(setup, {"choosing", i}), number(setup, {"number", i}) {}

    Cell<Memory, bool> choosing;
    Cell<Memory, std::uint64_t> number;
  };

  std::uint32_t threads_;
  Array<Customer> customers_;
};

}  // namespace lockbench
