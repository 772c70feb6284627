#pragma once

#include "harness/check/model/system.hpp"
#include "harness/support/json.hpp"

namespace lockbench::check {

// Plays the schedule, without the reduction, and names each step's cell and values.
Json narrate(System& system, const Schedule& schedule);

}  // namespace lockbench::check
