// Little's law gives the mean passage without any latency: threads / throughput. So it can test the
// latencies.
#pragma once

#include <optional>

#include "records.hpp"

namespace lockbench {

struct LittlesLaw {
  double passage_ns = 0;
  double parts_ns = 0;  // the means of lock(), hold, unlock() and think, added up
  // False if the parts are too long for the passage. They may well be shorter: a passage also has the misses
  // on the shared lines, any preemption, and waits too rare for the sample.
  bool fits = true;
};

// Tests the sample, or in a record without one the probed pass. Nothing if there were too few passages.
std::optional<LittlesLaw> littles_law(const Measurement& record);

}  // namespace lockbench
