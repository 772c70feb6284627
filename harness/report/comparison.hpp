// What changed between two runs.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "summary.hpp"

namespace lockbench {

struct Change {
  std::optional<double> before;
  std::optional<double> after;
  std::optional<double> p;  // corrected for the number of cells; none if there are too few repetitions
  bool is_significant = false;

  [[nodiscard]] std::optional<double> relative() const;
};

enum class Figure { throughput, p99, jain, overtakes };
inline constexpr std::array<std::string_view, 4> figure_names{"throughput", "p99", "jain", "overtakes"};

struct CellChange {
  const CellSummary* before = nullptr;
  const CellSummary* after = nullptr;
  std::array<Change, figure_names.size()> changes{};

  // Else the p99 of both is that of the probed pass.
  [[nodiscard]] bool is_sampled() const { return before->sampled && after->sampled; }
  [[nodiscard]] const Change& operator[](Figure figure) const {
    return changes[static_cast<std::size_t>(figure)];
  }
};

// Points into the two runs.
struct Comparison {
  std::vector<CellChange> matched;
  std::vector<CellChange> roles;  // of those cells that have both, in the same order
  std::vector<const CellSummary*> only_old;
  std::vector<const CellSummary*> only_new;
  std::vector<std::string> warnings;
  std::vector<std::string> failures;         // cells that newly fail, and broken claims
  std::vector<const CellSummary*> untested;  // of the old run: it has a throughput, which could not be tested
  bool is_inconclusive = false;

  // The failures, and each significant fall in throughput of more than `fraction`.
  [[nodiscard]] std::vector<std::string> regressions(double fraction) const;
};

Comparison compare_runs(const RunSummary& before, const RunSummary& after);

// For a terminal, in at most 100 columns.
std::string comparison_table(const Comparison& comparison);
Json comparison_json(const Comparison& comparison);

}  // namespace lockbench
