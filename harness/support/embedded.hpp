// Files compiled into the program by lockbench_embed() in CMake.
#pragma once

#include <span>
#include <string_view>

namespace lockbench {

struct EmbeddedFile {
  std::string_view name;
  std::string_view contents;
};

using EmbeddedFiles = std::span<const EmbeddedFile>;

}  // namespace lockbench
