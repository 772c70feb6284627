// One run of the system, a move at a time, with its schedule and its overtakes.
#pragma once

#include <cstdint>
#include <vector>

#include "harness/support/random.hpp"
#include "system.hpp"

namespace lockbench::check {

// For asking whether a move is possible without making it.
template <class State>
struct Unchanged {
  const State* state;

  [[nodiscard]] std::uint32_t get(std::uint32_t slot) const { return state->get(slot); }
  static void set(std::uint32_t /*slot*/, std::uint32_t /*number*/) {}
};

class Walker {
 public:
  struct Worst {
    std::uint64_t overtakes = 0;
    std::size_t moves = 0;  // until the thread entered, or until now
  };

  explicit Walker(System& system) : system_(&system) { restart(); }

  void restart();

  // Each does nothing and says `blocked` if the move is not possible, or if two threads are inside.
  Stepped take(Move move);
  Stepped step(std::uint32_t thread);

  // Bursts of steps by random threads, until there have been about `moves`, or a collision or a deadlock.
  void wander(Random& random, std::size_t moves);

  [[nodiscard]] const PlainState& state() const { return state_; }
  [[nodiscard]] const std::vector<Move>& moves() const { return moves_; }
  [[nodiscard]] Place place(std::uint32_t thread) const { return system_->local(state_, thread).place; }
  [[nodiscard]] std::uint64_t entries() const { return entries_; }
  [[nodiscard]] Worst worst(std::uint32_t thread) const;
  [[nodiscard]] bool has_collided() const { return has_collided_; }
  [[nodiscard]] bool is_deadlocked() const;

  // Over all runs, in steps; running the lock's code counts as many.
  [[nodiscard]] std::uint64_t effort() const { return attempts_ + 200 * system_->automata().runner().runs(); }

 private:
  Stepped make(Move move);

  System* system_;
  PlainState state_;
  std::vector<Move> moves_;
  std::vector<std::uint64_t> entries_at_request_;
  std::vector<Worst> worst_;
  std::uint64_t entries_ = 0;
  std::uint32_t last_to_enter_ = none;
  bool has_collided_ = false;
  std::uint64_t attempts_ = 0;
};

}  // namespace lockbench::check
