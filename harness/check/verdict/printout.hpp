#pragma once

#include <string>

#include "harness/support/json.hpp"

namespace lockbench {

// A check's results for a terminal, with each witness as one column per thread.
std::string check_printout(const Json& check);

}  // namespace lockbench
