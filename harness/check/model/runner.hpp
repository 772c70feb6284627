// Runs a lock's real lock() or unlock() against recorded results, up to the first step that has none.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <lockbench/api/instance.hpp>
#include <optional>
#include <string>
#include <vector>

#include "harness/check/options.hpp"
#include "harness/registry/lock_info.hpp"

namespace lockbench::check {

inline constexpr std::uint32_t none = UINT32_MAX;

// The ABI's steps; the entry; the exit through an unlock() that takes no step; and, in a history only, what
// stands for steps that were summarised.
enum class Kind : std::uint8_t {
  load,
  store,
  update,
  fence,
  sleep,
  wake_one,
  wake_all,
  enter,
  leave,
  summary
};

struct Operation {
  Kind kind = Kind::enter;
  bool drains = false;
  bool skipped_if_equal = false;
  std::array<std::uint32_t, 2> cells{none, none};

  bool operator==(const Operation&) const = default;
  [[nodiscard]] bool reads() const {
    return kind == Kind::load || kind == Kind::update || kind == Kind::sleep;
  }
};

using ThreadWords = std::array<std::uint64_t, LOCKBENCH_STATE_WORDS>;

struct Recorded {
  Operation operation;
  std::uint64_t result = 0;

  bool operator==(const Recorded&) const = default;
};

struct Call {
  std::uint32_t thread = 0;
  bool is_unlock = false;
  ThreadWords state{};
  std::vector<Recorded> history;
  // If set, the step after the history is taken too, and sees these values.
  std::optional<Operation> perform;
  std::array<std::uint64_t, 2> seen{};
};

struct CallOutcome {
  std::uint32_t effects = 0;  // these two are of the step performed
  std::uint64_t written = 0;
  std::vector<Recorded> history;  // with that step; without a failed round, and with summaries
  std::optional<Operation> next;  // with neither of these two, the call returned
  bool round_failed = false;
  bool requested = false;
  ThreadWords state{};

  bool operator==(const CallOutcome&) const = default;
};

struct DeclaredCell {
  std::string name;
  std::uint64_t initial = 0;
  bool is_bool = false;
};

// Odd while a lock's code runs, and raised on the way in and out: a watchdog can tell that it is stuck.
// Relaxed throughout, because it orders nothing.
inline std::atomic<std::uint64_t> lock_code_crossings{0};

class Runner {
 public:
  Runner(const LockInfo& lock, const CheckOptions& options);
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;

  // Refuses a lock that breaks the rules.
  CallOutcome run(const Call& call);
  [[noreturn]] void refuse_lock(const std::string& rule) const;

  [[nodiscard]] const std::vector<DeclaredCell>& cells() const { return cells_; }
  [[nodiscard]] ThreadWords initial_state(std::uint32_t thread) const;
  [[nodiscard]] std::uint64_t runs() const { return runs_; }

 private:
  CallOutcome run_once(const Call& call);
  [[nodiscard]] std::vector<std::byte> lock_bytes() const;
  std::uint32_t declare(const char* name, std::int64_t index, std::int64_t second, DeclaredCell cell);
  std::uint32_t begin(lockbench_step& step);
  std::uint64_t mark();
  void rewind(std::uint64_t mark);
  bool recall(std::uint64_t& result);
  void conclude(std::uint64_t result);
  [[nodiscard]] Operation summary() const;
  std::uint32_t stop_for(const char* rule);

  struct Mark {
    std::size_t steps;  // in the outcome's history
    ThreadWords state;
  };

  std::string name_;
  lockbench_checker checker_;
  std::vector<DeclaredCell> cells_;
  HeapArena arena_;
  std::optional<Instance> lock_;
  std::vector<lockbench_thread> threads_;
  std::vector<std::byte> bytes_at_start_;
  std::uint64_t runs_ = 0;

  // Of the call that is running.
  const Call* call_ = nullptr;
  lockbench_thread self_{};
  std::uint64_t position_ = 0;
  std::vector<Mark> marks_;
  std::vector<Mark> open_summaries_;
  CallOutcome outcome_;
  const char* broken_rule_ = nullptr;
};

}  // namespace lockbench::check
