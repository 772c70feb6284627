// Whether this kernel can take lockbench's module, and what changes its locks.
#pragma once

#include "diagnosis.hpp"

namespace lockbench {

// Never a warning, since most runs do not need the module.
Diagnosis module_diagnosis(const std::filesystem::path& root = "/");

std::vector<Warning> kernel_warnings(const std::filesystem::path& root = "/");

}  // namespace lockbench
