// The built-in locks as a plugin, which is how the preloaded library reaches every lock.
#include <lockbench/api/builtin.hpp>

extern "C" const lockbench_plugin* lockbench_plugin_entry() { return &lockbench::builtin_plugin(); }
