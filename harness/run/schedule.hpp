// The order of a run's measurements. It follows from the seed and from the outcomes so far, so a resumed run
// finds its place by going through the stored outcomes again.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "harness/results/records.hpp"
#include "harness/scenario/scenario.hpp"
#include "harness/support/random.hpp"

namespace lockbench {

struct Job {
  std::size_t cell = 0;
  std::uint32_t repetition = 0;

  bool operator==(const Job&) const = default;
};

// All that the schedule needs of a measurement.
struct Outcome {
  Status status = Status::ok;
  std::optional<double> throughput;
  std::uint64_t took_ns = 0;
};

inline Outcome outcome_of(const Measurement& m) {
  return {m.status, m.ops_per_second, m.took_ns.value_or(0)};
}

class Schedule {
 public:
  // The scenario outlives it.
  Schedule(const Scenario& scenario, std::size_t cells);

  // Each round visits every cell that needs more, in an order drawn from the seed, so that drift favours no
  // lock. Every job is finished before the next is asked for.
  std::optional<Job> next();
  void finish(const Job& job, const Outcome& outcome);

  [[nodiscard]] std::uint64_t finished() const { return finished_; }
  [[nodiscard]] std::uint64_t spent_ns() const { return spent_ns_; }

 private:
  struct Progress {
    std::vector<double> throughputs;
    bool is_hopeless = false;  // it failed, or has no throughput to refine
    bool wants_more = false;
  };

  const Scenario* scenario_;
  Random random_;
  std::vector<Progress> cells_;
  std::vector<std::size_t> order_;
  std::size_t visited_ = 0;  // in this round
  std::uint32_t round_ = 0;
  std::uint64_t finished_ = 0;
  std::uint64_t spent_ns_ = 0;
};

}  // namespace lockbench
