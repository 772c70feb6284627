// A plugin from an existing class with lock() and unlock().
#include <lockbench/api/plugin.hpp>
#include <shared_mutex>

LOCKBENCH_PLUGIN(lockbench::wrap<std::shared_mutex>({.name = "std-shared-mutex"}))
