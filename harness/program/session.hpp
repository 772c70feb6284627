// One run of a program with the library preloaded: the orders that it gets, and the counts that it leaves.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "harness/preload/ledger.h"
#include "harness/registry/lock_info.hpp"
#include "harness/support/files.hpp"

namespace lockbench {

struct Orders {
  const LockInfo* lock = nullptr;  // none: only observe
  Settings settings{};
  std::uint32_t slots = 1;
  std::uint32_t cpus = 1;
  std::uint32_t numa_nodes = 1;
  bool counts_overtakes = true;
  std::optional<std::uint32_t> spins_before_yield{};  // by default, few where threads outnumber CPUs
  std::vector<unsigned> pin_to{};
};

// Why the lock cannot stand in front of a program's mutexes, if it cannot.
std::optional<std::string> why_no_gate(const LockInfo& lock, const Settings& settings);

class Session {
 public:
  explicit Session(const Orders& orders);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  // In the child, before it becomes the program.
  void set_environment() const;

  [[nodiscard]] const ledger& books() const { return *books_; }

 private:
  Descriptor file_;
  Descriptor library_;
  std::string preload_;
  std::string path_;
  ledger* books_ = nullptr;
};

}  // namespace lockbench
