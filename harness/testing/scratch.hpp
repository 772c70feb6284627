#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace lockbench::testing {

// A new folder, removed with all in it at the end of the test.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::string operator/(std::string_view name) const { return (path_ / name).string(); }

  // Makes any folders on the way, and returns the file's path.
  std::string write(std::string_view name, std::string_view contents) const;  // NOLINT(*-nodiscard)

 private:
  std::filesystem::path path_;
};

}  // namespace lockbench::testing
