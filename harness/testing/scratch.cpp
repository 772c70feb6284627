#include "scratch.hpp"

#include <cerrno>
#include <cstdlib>

#include "harness/support/error.hpp"
#include "harness/support/files.hpp"

namespace lockbench::testing {

Scratch::Scratch() {
  std::string pattern = (std::filesystem::temp_directory_path() / "lockbench-XXXXXX").string();
  if (::mkdtemp(pattern.data()) == nullptr) refuse("cannot create {}: {}", pattern, errno_text(errno));
  path_ = std::filesystem::canonical(pattern);
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::write(std::string_view name, std::string_view contents) const {
  const std::filesystem::path file = path_ / name;
  make_directories(file.parent_path());
  write_file(file, contents);
  return file.string();
}

}  // namespace lockbench::testing
