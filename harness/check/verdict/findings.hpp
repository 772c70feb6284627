// What a check decided. A property is undecided until it is set, and fails only with a witness.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "harness/check/model/system.hpp"

namespace lockbench::check {

enum class Property {
  exclusion,
  no_deadlock,
  can_request,
  no_starvation,
  no_fair_starvation,
  release_completes
};

struct PropertyNames {
  const char* key;
  const char* text;
};

inline constexpr std::array<PropertyNames, 6> property_names{{
    {"mutual_exclusion", "mutual exclusion"},
    {"deadlock_free", "deadlock freedom"},
    {"can_always_request", "always able to request"},
    {"starvation_free", "starvation freedom, no fairness"},
    {"starvation_free_weak_fairness", "starvation freedom, weak fairness"},
    {"release_completes_weak_fairness", "release completes, weak fairness"},
}};

// Under c11.
enum WeakProperty : std::size_t { excludes, orders_data, never_stuck };

inline constexpr std::array<PropertyNames, 3> weak_property_names{{
    {"mutual_exclusion", "mutual exclusion"},
    {"orders_data", "the guarded data is ordered"},
    {"deadlock_free", "no thread waits for ever"},
}};

inline void keep_shorter(std::optional<Schedule>& kept, const std::optional<Schedule>& other) {
  if (other && (!kept || other->moves.size() < kept->moves.size())) kept = other;
}

struct Decision {
  bool is_decided = false;
  std::optional<Schedule> counterexample;

  void fail_if(const std::optional<Schedule>& found) {
    keep_shorter(counterexample, found);
    is_decided = is_decided || found;
  }
};

inline constexpr std::uint64_t unbounded = UINT64_MAX;

struct Overtaking {
  std::vector<std::uint64_t> per_thread;
  std::optional<Schedule> witness;  // of the worst
};

struct Findings {
  std::array<Decision, property_names.size()> decisions;
  std::map<Role, Overtaking> overtaking;  // of a victim in each role that was decided
  std::optional<std::uint64_t> states;
  bool exhaustive = false;
  bool is_symbolic = false;
  std::optional<std::string> limit;

  Decision& operator[](Property property) { return decisions[static_cast<std::size_t>(property)]; }
};

}  // namespace lockbench::check
