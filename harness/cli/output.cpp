#include "output.hpp"

#include <algorithm>

#include "harness/results/reader.hpp"
#include "harness/support/error.hpp"
#include "harness/support/files.hpp"
#include "harness/support/terminal.hpp"

namespace lockbench {

void require_safe_output(const std::filesystem::path& out, const std::vector<std::filesystem::path>& inputs) {
  if (out.empty()) refuse("--out: the file's name is empty");
  std::error_code ignored;
  const auto is_out = [&](const std::filesystem::path& file) {
    return std::filesystem::equivalent(file, out, ignored);
  };
  if (out.filename() == results_file_name || out.extension() == ".trace" ||
      std::ranges::any_of(inputs, is_out)) {
    refuse("--out: {} is a result file; choose another name", out.string());
  }
}

void deliver(std::string_view text, const std::filesystem::path& out, const char* what) {
  if (out == "-") return print(text);
  replace_file(out, text);
  tell(fmt::format("{} is in {}", what, out.string()));
}

}  // namespace lockbench
