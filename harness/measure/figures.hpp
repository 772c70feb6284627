// From what the threads saw to a result record.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "harness/results/records.hpp"
#include "pass.hpp"

namespace lockbench {

struct Shares {
  std::optional<double> jain;  // all are absent if no thread acquired the lock
  std::optional<double> max_min_ratio;
  std::optional<std::uint64_t> starved_threads;
};

Shares shares_of(const std::vector<std::uint64_t>& acquisitions);

// Also sets the status: a violation if exclusion or the claimed bound was broken.
void add_figures(const Bench& bench, const PassResult& bare, const PassResult& probed, Measurement& record);

}  // namespace lockbench
