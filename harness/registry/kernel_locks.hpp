// What the kernel module says of itself. Anyone may read that; only measuring needs rights.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "harness/support/json.hpp"
#include "lock_info.hpp"

namespace lockbench {

// None if the module is not loaded. `root` is where /sys is.
std::vector<LockInfo> kernel_locks(const std::filesystem::path& root = "/");

// Its preemption model, and what changes its locks; null if the module is not loaded.
Json kernel_traits(const std::filesystem::path& root = "/");

// The command that builds and loads it.
std::string how_to_load_module();

}  // namespace lockbench
