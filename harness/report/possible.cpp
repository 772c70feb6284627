#include "possible.hpp"

#include <algorithm>

namespace lockbench {
namespace {

void raise_to_observed(Possible& possible, const CellSummary& cell) {
  if (possible.unbounded.has_value() || !cell.overtakes || !cell.overtakes->from_request()) return;
  const std::uint64_t observed = cell.overtakes->histogram.max();
  if (observed > possible.at_least.value_or(0)) possible.at_least = observed;
}

}  // namespace

void settle_worst_cases(RunSummary& run) {
  std::ranges::stable_sort(run.worst_cases, {}, [&](const WorstCase& worst) {
    return std::pair(worst.threads, std::ranges::find(run.locks, worst.lock));
  });
  for (WorstCase& worst : run.worst_cases) {
    for (const CellSummary& cell : run.cells) {
      // A program's tries are in no check.
      if (cell.key.built_for() != worst.threads || cell.key.lock != worst.lock || cell.key.conditions.command)
        continue;
      if (cell.roles.empty()) raise_to_observed(worst.overtakes, cell);
      for (const CellSummary& role : cell.roles) {
        const bool is_reader = role.role == "reader" && worst.reader_overtakes;
        raise_to_observed(is_reader ? *worst.reader_overtakes : worst.overtakes, role);
      }
    }
  }
}

}  // namespace lockbench
