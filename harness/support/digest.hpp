#pragma once

#include <filesystem>
#include <string>

namespace lockbench {

// Tells one build of a file from another: "crc64:" and its CRC-64/XZ. It is no defence against forgery.
std::string digest_of(const std::filesystem::path& file);

}  // namespace lockbench
