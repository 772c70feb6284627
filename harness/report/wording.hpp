// The words that every kind of report uses for a cell.
#pragma once

#include <string>
#include <vector>

#include "summary.hpp"

namespace lockbench {

enum class Tone { plain, caution, alarm };

struct Verdict {
  Tone tone = Tone::plain;
  std::string text;                  // at most 18 characters
  std::vector<std::string> details;  // what does not fit there
};

Verdict verdict_of(const CellSummary& cell);

// "scatter, hold 100ns, think 200ns", and whatever else is not at its default.
std::string describe(const Conditions& conditions);

// The CPU model and the counts of CPUs, cores, packages and nodes, from a header.
std::string describe_machine_briefly(const Json& machine);

inline constexpr const char* from_call_note =
    "counted from the call to lock(), because the lock has no request mark; a delay before its first step "
    "counts too";

}  // namespace lockbench
