// The built-in locks, as one plugin. The build writes its table from the files in locks/.
#pragma once

#include "abi.h"

namespace lockbench {

const lockbench_plugin& builtin_plugin();

}  // namespace lockbench
