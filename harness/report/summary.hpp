// A stored run, with the repetitions of each cell brought together.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "harness/results/littles_law.hpp"
#include "harness/results/records.hpp"
#include "latency.hpp"
#include "statistics.hpp"

namespace lockbench {

struct CellSummary {
  CellKey key;
  std::vector<Measurement> repetitions;  // without their histograms and handovers, which are merged below
  Stopping stopping = Stopping::fixed;
  std::optional<Timings> sampled;  // none in a run from before sampling
  Timings probed;
  std::vector<LittlesLaw> laws;        // of the repetitions that could be tested
  std::optional<Overtakes> overtakes;  // the worst of all repetitions
  std::optional<Handovers> handovers;  // summed
  Latency from_arrival;
  std::vector<CellSummary> roles;  // where there are readers: theirs, and then any writers'
  std::string role;                // in those: "reader" or "writer"

  // The first failure; or else a repetition that was measured; or else a skipped one.
  [[nodiscard]] const Measurement& telling() const;
  [[nodiscard]] Status status() const { return telling().status; }
  // A lock that failed, or that does not exclude, wins nothing.
  [[nodiscard]] bool competes() const { return status() == Status::ok && telling().claims_exclusion; }

  // One value for each repetition that has it.
  [[nodiscard]] std::vector<double> throughputs() const;
  [[nodiscard]] std::vector<double> jain_indices() const;
  [[nodiscard]] std::vector<double> overtake_maxima() const;
  // The ± of its throughput.
  [[nodiscard]] std::optional<double> margin() const { return margin_of(throughputs(), stopping); }

  // Where percentiles come from.
  [[nodiscard]] const Timings& timings() const { return sampled ? *sampled : probed; }
  // In either pass.
  [[nodiscard]] std::optional<double> longest(Latency Timings::*call) const;
  // What a caller waits: in lock(), or in an open loop from its arrival.
  [[nodiscard]] const Latency& wait() const { return key.conditions.rate ? from_arrival : timings().acquire; }
  [[nodiscard]] std::size_t saturated_repetitions() const;
  // That wait as tables give it: p50, p99 and the maximum.
  [[nodiscard]] std::array<std::optional<double>, 3> acquire_figures() const;
  // In any repetition, or in all of them together.
  [[nodiscard]] bool fails_littles_law() const;
  [[nodiscard]] bool probe_halves_throughput() const;
  // Whether more repetitions could make its throughput more precise.
  [[nodiscard]] bool has_throughput() const { return status() == Status::ok && !throughputs().empty(); }

  // In some pass there were under three passages a thread.
  [[nodiscard]] bool window_is_too_short() const;
  // Threads share CPUs and the window is only a few time slices, so the scheduler alone can leave one out.
  [[nodiscard]] bool window_is_few_slices() const;
  // With under 1% of an equal share: the most in any pass that has enough passages.
  [[nodiscard]] std::uint64_t threads_left_out() const;
  [[nodiscard]] std::uint64_t starved_threads() const {
    return window_is_few_slices() ? 0 : threads_left_out();
  }
  [[nodiscard]] bool above_reference() const;
  // Threads waited in unlock(), and longer than in lock().
  [[nodiscard]] bool waits_in_unlock() const;
  // The most overtakes from the call, for a lock whose count from the request leaves out a wait.
  [[nodiscard]] std::optional<std::uint64_t> overtakes_with_early_wait() const;
  // And a thread starved in the pass that timed this.
  [[nodiscard]] bool starves_in_unlock() const;
};

// The cells of every lock under the same conditions and number of threads: those that can be ranked.
using Group = std::span<const CellSummary>;

// Of a run that was put together from shards. Each was judged alone, as each has its own share of the budget.
struct ShardTally {
  std::uint64_t count = 1;
  std::vector<unsigned> present;     // ascending
  std::vector<unsigned> unfinished;  // among those

  [[nodiscard]] std::string gaps() const;  // "shards 2-3 of 8 are missing"; empty if there are none
};

struct RunSummary {
  std::filesystem::path file;
  RunHeader header;
  std::vector<CellSummary> cells;  // by conditions, then threads, then the scenario's order of locks
  std::vector<std::string> locks;
  std::vector<WorstCase> worst_cases;
  std::optional<std::uint64_t> torn_line;
  std::uint64_t took_ns = 0;
  std::uint64_t hidden_measurements = 0;  // of locks that the user left out
  std::optional<ShardTally> shards;

  [[nodiscard]] std::vector<Group> groups() const;
  // Only where the repetitions were "auto".
  [[nodiscard]] std::optional<double> precision() const;
  [[nodiscard]] bool falls_short(const CellSummary& cell) const;
  [[nodiscard]] std::uint64_t measurements() const;
  [[nodiscard]] std::optional<std::string> why_incomplete() const;  // to follow "the "
  [[nodiscard]] bool any_failure() const;
  // A field of the header's shard, such as "index"; nothing unless this is one shard.
  [[nodiscard]] std::optional<std::uint64_t> of_shard(const std::string& field) const;
  // Of one file: resuming it would add nothing.
  [[nodiscard]] bool is_finished() const;
};

// Fills `locks`, and sorts `cells`.
void order_by_lock(RunSummary& run);

// "shard 2", "shards 2-4,7".
std::string name_shards(const std::vector<unsigned>& indices);

// `path` is a run's folder or its result file.
std::filesystem::path results_file_of(const std::filesystem::path& path);

// Sees each measurement whole, before it is merged.
using MeasurementViewer = std::function<void(const RunHeader&, const Measurement&)>;

RunSummary summarise(const std::filesystem::path& path, const MeasurementViewer& on_measurement = {});

// A value in a header, by a JSON pointer such as "/clock/name", as text; "unknown" if it is absent.
std::string text_at(const Json& json, const char* pointer);

}  // namespace lockbench
