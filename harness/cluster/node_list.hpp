#pragma once

#include <string>
#include <vector>

namespace lockbench {

// Slurm's "a,b[01-03,7]" as a, b01, b02, b03 and b7, each once.
std::vector<std::string> parse_node_list(const std::string& text);

}  // namespace lockbench
