#pragma once

#include "harness/check/verdict/findings.hpp"
#include "space.hpp"

namespace lockbench::check {

inline constexpr const char* beyond_symbolic =
    "the symbolic engine does not decide it; --engine explicit does, with a higher --max-memory or fewer "
    "threads";

// Exclusion, deadlock, the ability to request and overtakes. What is decided before a limit stays in
// `findings`.
void conclude(System& system, Space& space, Findings& findings);

}  // namespace lockbench::check
