#pragma once

#include <optional>
#include <vector>

namespace lockbench {

std::optional<double> median_of(std::vector<double> values);

}  // namespace lockbench
