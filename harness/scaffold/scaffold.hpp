#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lockbench {

// Writes a plugin's project into `folder`, and returns its files. It overwrites nothing.
std::vector<std::filesystem::path> write_project(const std::string& name,
                                                 const std::filesystem::path& folder);

}  // namespace lockbench
