#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lockbench {

// The folders of this process's cgroups (v1 or v2) and their ancestors, whose limits on `controller` all
// apply.
std::vector<std::filesystem::path> own_cgroups(const std::string& controller,
                                               const std::filesystem::path& root);

}  // namespace lockbench
