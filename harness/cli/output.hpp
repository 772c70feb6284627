// Where a command's one document goes: the file of --out, or stdout for "-".
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace lockbench {

// Refuses one of the inputs, and any file that is named like stored results.
void require_safe_output(const std::filesystem::path& out, const std::vector<std::filesystem::path>& inputs);

void deliver(std::string_view text, const std::filesystem::path& out, const char* what);

}  // namespace lockbench
