// A lock's table from the ABI, checked and filled out to this version's size.
#pragma once

#include <lockbench/api/abi.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace lockbench {

struct LockInfo {
  std::string name;
  std::string family;
  std::string description;
  std::string source;
  std::string request_step;
  std::string plugin;  // the file it came from; empty if built in
  std::uint32_t flags = 0;
  std::optional<std::uint32_t> max_threads;
  std::uint64_t (*overtake_bound)(std::uint32_t) = nullptr;
  lockbench_ops bare{};
  std::optional<lockbench_ops> probed;
  std::optional<lockbench_ops> checked;

  [[nodiscard]] bool has(lockbench_flag flag) const { return (flags & flag) != 0; }
  [[nodiscard]] bool takes(std::uint32_t threads) const { return threads <= max_threads.value_or(threads); }
  [[nodiscard]] std::optional<std::uint64_t> claimed_overtakes(std::uint32_t threads) const;
};

// Refuses a table that is too new or incomplete.
std::vector<LockInfo> read_plugin_table(const lockbench_plugin& plugin);

}  // namespace lockbench
