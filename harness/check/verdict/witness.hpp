// A schedule in words, as JSON.
#pragma once

#include <span>

#include "harness/check/model/system.hpp"
#include "harness/support/json.hpp"

namespace lockbench::check {

Json narrate(System& system, const Schedule& schedule);

// For other engines' witnesses.

// "x = 1", from the number of a value.
std::string cell_text(const Automata& automata, std::uint32_t cell, const char* sign, std::uint32_t number);

// A thread's step out of `local`. `woken` are the threads that it wakes.
Json step_json(const Automata& automata, std::uint32_t thread, const Local& local,
               const Transition& transition, const std::vector<std::uint32_t>& woken);

Json spurious_wake_json(std::uint32_t thread);

// What a thread that takes no step through these states would do next, and whether it could.
Json stalled_json(System& system, std::uint32_t thread, std::span<const PlainState> states);

}  // namespace lockbench::check
