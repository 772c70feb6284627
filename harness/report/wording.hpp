// The words that every kind of report uses for a cell.
#pragma once

#include <string>
#include <vector>

#include "summary.hpp"

namespace lockbench {

enum class Tone { plain, caution, alarm };

struct Verdict {
  Tone tone = Tone::plain;
  std::string text;                  // at most 18 characters
  std::vector<std::string> details;  // what does not fit there
};

Verdict verdict_of(const CellSummary& cell);

// Of one of a cell's roles.
Verdict verdict_of_role(const CellSummary& role);

// Lines that each name some locks of the group: those short of the precision asked for, and those whose
// probed pass was much slower.
std::vector<std::string> remarks_on(const RunSummary& run, Group group);

// Why the cell's latency cannot be that of the passages that gave its throughput, if it cannot.
std::optional<std::string> misfit_of(const CellSummary& cell);

// Whether any cell takes its percentiles from the probed pass.
bool has_unsampled_latency(const RunSummary& run);

// A line for `hold` and for `think`, if it did not take what was asked.
std::vector<std::string> missed_delays(const CellSummary& cell);

// Of the throughput; and the same for a narrow column, under a heading that describes the conditions.
std::string unit_of(const Conditions& conditions);
std::string unit_heading(const Conditions& conditions);

// "4 threads (oversubscribed), " before its conditions.
std::string describe(Group group);

// "ticket, 4 threads, " before its conditions.
std::string describe(const CellKey& cell);

// A name for each run that tells it from the others: its host and scenario, and if need be its file.
std::vector<std::string> labels_of(std::span<const RunSummary> runs);

// "a", "a and b", "a, b and c"; a long list ends in "and 7 more".
std::string spoken_list(const std::vector<std::string>& items, std::size_t most = 12);

// "hold", "WRONG", or why they are not known.
std::string orderings_text(const WorstCase& worst);

// A sentence for each lock whose claims the checker refuted.
std::vector<std::string> broken_in_checks(const RunSummary& run);

// The CPU model and the counts of CPUs, cores, packages and nodes, from a header.
std::string describe_machine_briefly(const Json& machine);

inline constexpr const char* unsampled_note =
    "this run has no sampled latency, so its percentiles come from the probed pass and include the probe's "
    "own cost";

inline constexpr const char* from_call_note =
    "counted from the call to lock(), because the lock has no request mark; a delay before its first step "
    "counts too";

}  // namespace lockbench
