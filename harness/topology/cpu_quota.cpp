#include "cpu_quota.hpp"

#include <algorithm>
#include <string>

#include "harness/support/files.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

// No limit is written "max" in v2 and -1 in v1; neither parses.
std::optional<double> quota_of_group(const std::filesystem::path& group) {
  const auto read = [&](const char* name) { return read_system_file(group / name).value_or(""); };
  auto fields = split(read("cpu.max"), ' ');
  if (fields.size() != 2) fields = {read("cpu.cfs_quota_us"), read("cpu.cfs_period_us")};
  const auto quota = parse_unsigned(fields[0]);
  const auto period = parse_unsigned(fields[1]);
  if (!quota || period.value_or(0) == 0) return std::nullopt;
  return static_cast<double>(*quota) / static_cast<double>(*period);
}

}  // namespace

std::optional<double> cpu_quota(const std::filesystem::path& root) {
  std::optional<double> tightest;
  for (const auto& line : split(read_system_file(root / "proc/self/cgroup").value_or(""), '\n')) {
    const auto fields = split(line, ':');  // id:controllers:path, with no controllers in v2
    if (fields.size() < 3) continue;
    const auto controllers = split(fields[1], ',');
    if (!fields[1].empty() && std::ranges::find(controllers, "cpu") == controllers.end()) continue;
    // A v1 mount may list its controllers in another order than the kernel does, but "cpu" links to it.
    auto mount = root / "sys/fs/cgroup" / fields[1];
    std::error_code ignored;
    if (!std::filesystem::exists(mount, ignored)) mount.replace_filename("cpu");
    // Every ancestor's limit applies. In a container the path may be the host's, and only the top exists.
    const std::filesystem::path own(line.substr(fields[0].size() + fields[1].size() + 2));
    for (auto group = own.relative_path();; group = group.parent_path()) {
      const auto quota = quota_of_group(mount / group);
      if (quota && (!tightest || *quota < *tightest)) tightest = quota;
      if (group.empty()) break;
    }
  }
  return tightest;
}

}  // namespace lockbench
