// A scenario as the user wrote it, checked but not yet fitted to a machine.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "counter_names.hpp"
#include "distribution.hpp"
#include "harness/support/embedded.hpp"
#include "harness/support/units.hpp"
#include "harness/topology/placement.hpp"

namespace lockbench {

inline constexpr std::size_t largest_scenario_bytes = 1 << 20;
inline constexpr std::uint32_t most_threads = 4096;  // or four for each CPU, if that is more

// A value that can only be judged later, with where it was written: "file:line" or a flag.
template <class T>
struct Located {
  T value;
  std::string origin;
};

struct ThreadCount {
  enum class Kind { number, times_cpus, cores, sweep, boundaries };
  Kind kind = Kind::number;
  std::uint32_t amount = 1;
};

struct MemoryChoice {
  enum class Kind { local, interleave, node };
  Kind kind = Kind::local;
  unsigned node = 0;

  bool operator==(const MemoryChoice&) const = default;
  [[nodiscard]] std::string name() const;
};

enum class Wait { spin, yield, automatic };
inline constexpr std::array<std::string_view, 3> wait_names{"spin", "yield", "auto"};

inline std::string_view name_of(Wait wait) { return wait_names[static_cast<std::size_t>(wait)]; }

enum class Work { spin, append };
inline constexpr std::array<std::string_view, 2> work_names{"spin", "append"};

inline std::string_view name_of(Work work) { return work_names[static_cast<std::size_t>(work)]; }

struct Scenario {
  std::string source;  // the file, or the shipped scenario's name
  std::string name;
  std::string description;
  std::vector<Located<std::string>> locks;
  std::vector<Located<std::filesystem::path>> plugins;
  std::vector<Located<std::string>> parameters;  // NAME=VALUE
  std::vector<Located<ThreadCount>> threads{{{ThreadCount::Kind::sweep}, "threads"}};
  std::vector<Placement> placements{Placement::scatter};
  std::optional<Located<std::vector<unsigned>>> cpus;
  std::vector<Located<MemoryChoice>> memory{{{}, "memory"}};
  std::vector<Wait> waits{Wait::automatic};
  std::vector<std::uint64_t> holds_ns{100};
  std::vector<std::uint64_t> thinks_ns{200};
  std::vector<std::uint32_t> shared_lines{1};
  std::vector<Slots> slots{Slots::topology};
  std::vector<Work> works{Work::spin};
  std::vector<Distribution> hold_distributions{Distribution::constant};
  std::vector<Distribution> think_distributions{Distribution::constant};
  std::vector<CounterEvent> counters = usual_counters();
  std::uint64_t duration_ns = 200 * ns_per_ms;
  std::uint64_t warmup_ns = 50 * ns_per_ms;
  std::uint32_t repetitions = 5;  // the least, if they are automatic
  bool repeats_until_precise = false;
  double precision = 0.05;
  std::uint64_t budget_ns = 600 * ns_per_second;
  std::uint64_t seed = 1;
};

// A key's value from the command line: TOML, or plain words with commas between them.
struct Override {
  std::string key;
  std::string value;
  std::string origin;
};

// `source` is a file or the name of a shipped scenario.
Scenario load_scenario(const std::string& source, const std::vector<Override>& overrides = {});

// `bytes` are the contents of `file`, in any Unicode encoding.
Scenario parse_scenario(std::string_view bytes, const std::filesystem::path& file,
                        const std::vector<Override>& overrides = {});

// The files of scenarios/.
EmbeddedFiles shipped_scenarios();

}  // namespace lockbench
