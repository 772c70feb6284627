// The text of checks under c11.
#pragma once

#include <string>

#include "harness/support/json.hpp"

namespace lockbench {

// "3 threads with up to 2 passages each, 4 in all".
std::string weak_size_text(const Json& size);

// One step to a line, with its thread, its ordering and its place in the source.
std::string weak_witnesses_text(const Json& witnesses);

// Of what weaken_lock returns.
std::string weaken_printout(const Json& result);

}  // namespace lockbench
