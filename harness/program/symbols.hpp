// Names for addresses in a program's files.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace lockbench {

// "name" or "name+0x10", demangled. Nothing if no symbol of the ELF file covers the address.
std::optional<std::string> symbol_at(const std::string& file, std::uint64_t address);

}  // namespace lockbench
