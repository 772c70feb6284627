// The time that a cache line takes from one CPU to another. No fair handover can take less.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "harness/topology/topology.hpp"

namespace lockbench {

struct CpuPair {
  std::string distance;
  unsigned from = 0;
  unsigned to = 0;
};

// From the first CPU to one at each distance that there is, the nearest first.
std::vector<CpuPair> pairs_by_distance(const std::vector<Cpu>& cpus);

// Half of a round trip: the median of several batches. None if the two CPUs never ran at the same time.
std::optional<double> line_transfer_ns(const Topology& topology, const CpuPair& pair);

}  // namespace lockbench
