// The memory policy that the checker explores: the operations of native.hpp, each told to the host as a step.
#pragma once

#include <atomic>
#include <bit>
#include <cstdint>
#include <type_traits>

#include "abi.h"
#include "setup.hpp"

namespace lockbench {

// Unwinds lock() or unlock() from the first step that has no answer yet.
struct StopCall {};

// `perform` sets the step's effects from what it saw, and returns what the lock's code learns.
template <class Perform>
std::uint64_t take_step(const lockbench_checker& checker, lockbench_step_kind kind, std::uint32_t flags,
                        std::uint32_t cell, std::uint32_t second_cell, Perform perform) {
  lockbench_step step{sizeof(lockbench_step), kind, flags, {cell, second_cell}, 0, {0, 0}, 0, 0};
  const std::uint32_t answer = checker.begin(checker.host, &step);
  if (answer == LOCKBENCH_STOP) throw StopCall{};
  if (answer == LOCKBENCH_PERFORM) {
    step.result = perform(step);
    checker.finish(checker.host, &step);
  }
  return step.result;
}

template <class T>
class CheckedCell {
 public:
  using Value = T;

  CheckedCell(const Setup& setup, Name name, T initial = T{})
      : checker_(setup.abi().checker),
        number_(checker_->declare(checker_->host, name.text, name.index, name.second_index, initial,
                                  std::is_same_v<T, bool> ? 1 : 0)) {}
  CheckedCell(const CheckedCell&) = delete;
  CheckedCell& operator=(const CheckedCell&) = delete;

  [[nodiscard]] T load(std::memory_order /*order*/) const { return static_cast<T>(read(old_value)); }
  void store(T value, std::memory_order order) {
    write(value, order == std::memory_order_seq_cst ? LOCKBENCH_DRAINS : 0);
  }
  void ensure(T value) { write(value, LOCKBENCH_SKIPPED_IF_EQUAL); }
  void overwrite(T value, std::memory_order /*order*/) { write(value, LOCKBENCH_DRAINS); }

  [[nodiscard]] T exchange(T value, std::memory_order /*order*/) {
    return update([value](T /*old*/) { return value; }, old_value);
  }
  [[nodiscard]] bool compare_exchange(T& expected, T desired, std::memory_order /*order*/) {
    const T wanted = expected;
    expected = update([=](T old) { return old == wanted ? desired : old; }, old_value);
    return expected == wanted;
  }
  [[nodiscard]] bool compare_and_set(T expected, T desired, std::memory_order /*order*/) {
    return update([=](T old) { return old == expected ? desired : old; },
                  [=](T old) { return old == expected; });
  }

  [[nodiscard]] T fetch_add(T amount, std::memory_order /*order*/) {
    return update([=](T old) { return old + amount; }, old_value);
  }
  [[nodiscard]] T fetch_or(T bits, std::memory_order /*order*/) {
    return update([=](T old) { return old | bits; }, old_value);
  }
  [[nodiscard]] T fetch_and(T bits, std::memory_order /*order*/) {
    return update([=](T old) { return old & bits; }, old_value);
  }

  void add(T amount, std::memory_order /*order*/) {
    update([=](T old) { return old + amount; }, nothing);
  }
  void set_bits(T bits, std::memory_order /*order*/) {
    update([=](T old) { return old | bits; }, nothing);
  }
  void clear_bits(T bits, std::memory_order /*order*/) {
    update([=](T old) { return old & ~bits; }, nothing);
  }

 protected:
  static T old_value(T old) { return old; }

  template <class Change, class Learn>
  T update(Change change, Learn learn) {
    return static_cast<T>(step(LOCKBENCH_UPDATE, LOCKBENCH_DRAINS, [&](lockbench_step& s) {
      s.effects = LOCKBENCH_WRITES;
      s.written = static_cast<T>(change(static_cast<T>(s.seen[0])));
      return learn(static_cast<T>(s.seen[0]));
    }));
  }

 private:
  friend class CheckedWaits;

  static T nothing(T /*old*/) { return T{}; }

  template <class Perform>
  // NOLINTNEXTLINE(modernize-use-nodiscard): a store has no result
  std::uint64_t step(lockbench_step_kind kind, std::uint32_t flags, Perform perform) const {
    return take_step(*checker_, kind, flags, number_, LOCKBENCH_NO_CELL, perform);
  }

  template <class Learn>
  [[nodiscard]] std::uint64_t read(Learn learn) const {
    return step(LOCKBENCH_LOAD, 0, [&](lockbench_step& s) { return learn(static_cast<T>(s.seen[0])); });
  }

  void write(T value, std::uint32_t flags) {
    step(LOCKBENCH_STORE, flags, [value](lockbench_step& s) {
      s.effects = LOCKBENCH_WRITES;
      s.written = value;
      return 0U;
    });
  }

  const lockbench_checker* checker_;
  std::uint32_t number_;
};

// Wraps at the least power of two above N, so that the numbers held at one time still differ.
class CheckedCounter : public CheckedCell<std::uint32_t> {
 public:
  CheckedCounter(const Setup& setup, Name name)
      : CheckedCell(setup, name), mask_(std::bit_ceil(setup.threads() + 1) - 1) {}

  [[nodiscard]] std::uint32_t take(std::memory_order /*order*/) {
    return update([this](std::uint32_t old) { return after(old); }, old_value);
  }
  [[nodiscard]] std::uint32_t after(std::uint32_t value) const { return (value + 1) & mask_; }

 private:
  std::uint32_t mask_;
};

class CheckedWaits {
 public:
  explicit CheckedWaits(lockbench_thread& thread) : checker_(thread.checker) {}

  void requested() const { checker_->requested(checker_->host); }
  void requested_by_update() const { requested(); }

  // Any weaker fence is no instruction on x86.
  void fence(std::memory_order order) const {
    if (order != std::memory_order_seq_cst) return;
    take_step(*checker_, LOCKBENCH_FENCE, LOCKBENCH_DRAINS, LOCKBENCH_NO_CELL, LOCKBENCH_NO_CELL, no_result);
  }

  template <class Steps>
  // NOLINTNEXTLINE(modernize-use-nodiscard): it may be void
  auto keep_only_result(Steps steps) const {
    using Result = decltype(steps());
    std::uint64_t result = 0;
    if (checker_->recall(checker_->host, &result) == 0) {
      if constexpr (std::is_void_v<Result>) {
        steps();
      } else {
        result = static_cast<std::uint64_t>(steps());
      }
      checker_->conclude(checker_->host, result);
    }
    return static_cast<Result>(result);
  }

  template <class Round>
  void retry(Round round) const {
    const std::uint64_t mark = checker_->mark(checker_->host);
    while (!round()) {
      if (checker_->rewind(checker_->host, mark) != 0) throw StopCall{};
    }
  }

  template <class Round>
  void retry_with_backoff(std::uint32_t /*most_turns*/, Round round) const {
    retry(round);
  }

  // Failed rounds change nothing, so only the last one matters.
  template <class Round>
  [[nodiscard]] static bool try_for(std::uint32_t /*rounds*/, Round round) {
    return round();
  }

  static void sleep_if(const CheckedCell<std::uint32_t>& cell, std::uint32_t value) {
    cell.step(LOCKBENCH_SLEEP, LOCKBENCH_DRAINS, [value](lockbench_step& step) {
      if (step.seen[0] == value) step.effects = LOCKBENCH_SLEEPS;
      return 0U;
    });
  }
  static void wake_one(const CheckedCell<std::uint32_t>& cell) {
    cell.step(LOCKBENCH_WAKE_ONE, LOCKBENCH_DRAINS, no_result);
  }
  static void wake_all(const CheckedCell<std::uint32_t>& cell) {
    cell.step(LOCKBENCH_WAKE_ALL, LOCKBENCH_DRAINS, no_result);
  }

  template <class T, class Predicate>
  void await(const CheckedCell<T>& cell, Predicate holds, std::memory_order /*order*/) const {
    retry([&] { return cell.read(holds) != 0; });
  }

  template <class A, class PredicateA, class B, class PredicateB>
  void await(const CheckedCell<A>& a, PredicateA holds_a, const CheckedCell<B>& b, PredicateB holds_b,
             std::memory_order /*order*/) const {
    const auto either = [&](lockbench_step& step) -> bool {
      if (holds_a(static_cast<A>(step.seen[0]))) return true;
      step.effects = LOCKBENCH_SECOND_CELL_DECIDED;
      return holds_b(static_cast<B>(step.seen[1]));
    };
    retry([&] { return take_step(*checker_, LOCKBENCH_LOAD, 0, a.number_, b.number_, either) != 0; });
  }

  template <class T, class Predicate>
  [[nodiscard]] T await_value(const CheckedCell<T>& cell, Predicate holds, std::memory_order order) const {
    T seen{};
    retry([&] { return holds(seen = cell.load(order)); });
    return seen;
  }

 private:
  static std::uint64_t no_result(lockbench_step& /*step*/) { return 0; }

  const lockbench_checker* checker_;
};

struct Checked {
  template <class T>
  using Cell = CheckedCell<T>;
  using Counter = CheckedCounter;
  using Waits = CheckedWaits;
};

}  // namespace lockbench
