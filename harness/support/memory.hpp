#pragma once

#include <cstdint>
#include <filesystem>

namespace lockbench {

// What this process could use without being killed: the kernel's estimate, within its cgroups' limits.
std::uint64_t available_memory(const std::filesystem::path& root = "/");

}  // namespace lockbench
