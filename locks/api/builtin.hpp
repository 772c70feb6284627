// The built-in locks, as one plugin. The build writes its table from the files in locks/.
#pragma once

#include <vector>

#include "abi.h"

namespace lockbench {

const lockbench_plugin& builtin_plugin();

// An adapter that this build left out, and the Debian package that it needs.
struct MissingLock {
  const char* name;
  const char* package;
};

std::vector<MissingLock> missing_locks();

}  // namespace lockbench
