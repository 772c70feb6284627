#pragma once

#include "plan.hpp"

namespace lockbench {

// Why the module cannot run this cell of a kernel lock, if it cannot.
std::optional<std::string> why_not_in_kernel(const PlannedCell& cell);

}  // namespace lockbench
