#include "comparison.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "harness/support/text.hpp"
#include "statistics.hpp"
#include "wording.hpp"

namespace lockbench {
namespace {

struct Reading {
  std::optional<double> figure;
  std::vector<double> repetitions;
};

Reading reading_of(const CellSummary& cell, Figure figure, bool is_sampled) {
  if (cell.status() != Status::ok) return {};
  if (figure == Figure::p99) {
    const Latency& acquire = is_sampled ? cell.wait() : cell.probed.acquire;
    const auto p99 = acquire.percentile(0.99);
    return p99 ? Reading{p99, acquire.p99s()} : Reading{};
  }
  if (figure == Figure::overtakes) {
    if (!cell.overtakes) return {};
    return {static_cast<double>(cell.overtakes->histogram.max()), cell.overtake_maxima()};
  }
  const std::vector<double> values = figure == Figure::jain ? cell.jain_indices() : cell.throughputs();
  return {median_of(values), values};
}

bool counts_alike(const CellChange& cell) {
  return !cell.before->overtakes || !cell.after->overtakes ||
         cell.before->overtakes->from_request() == cell.after->overtakes->from_request();
}

// The four figures share the 5% of false alarms. Throughput, which can fail a build, has the most.
void test_figure(std::vector<CellChange>& cells, Figure figure, Scale scale, double share) {
  std::vector<Change*> tested;
  std::vector<double> p_values;
  for (CellChange& cell : cells) {
    const Reading before = reading_of(*cell.before, figure, cell.is_sampled());
    const Reading after = reading_of(*cell.after, figure, cell.is_sampled());
    Change& change = cell.changes[static_cast<std::size_t>(figure)] = {before.figure, after.figure};
    const auto difference = difference_between(before.repetitions, after.repetitions, scale);
    if (!difference || (figure == Figure::overtakes && !counts_alike(cell))) continue;
    tested.push_back(&change);
    // The test is of means; it says nothing for a figure that moved the other way.
    const bool agrees = after.figure != before.figure && difference->rises == (after.figure > before.figure);
    p_values.push_back(agrees ? difference->p : 1);
  }
  p_values = corrected(p_values);
  for (std::size_t i = 0; i < tested.size(); ++i) {
    tested[i]->p = std::min(1.0, p_values[i] / share);
    tested[i]->is_significant = tested[i]->p < false_alarm_rate;
  }
}

void add_differences(const char* what, const Json& before, const Json& after,
                     std::initializer_list<const char*> pointers, std::vector<std::string>& warnings) {
  for (const char* pointer : pointers) {
    const std::string was = text_at(before, pointer);
    const std::string is = text_at(after, pointer);
    if (was != is)
      warnings.push_back(fmt::format("the {} differ: {} was {} and is now {}", what, pointer + 1, was, is));
  }
}

// By their locks, since a plugin may have moved.
void add_changed_plugins(const RunHeader& before, const RunHeader& after,
                         std::vector<std::string>& warnings) {
  for (const PluginBuild& is : after.plugins) {
    const auto has_changed = [&](const PluginBuild& was) {
      return was.digest != is.digest && std::ranges::find_first_of(was.locks, is.locks) != was.locks.end();
    };
    if (std::ranges::any_of(before.plugins, has_changed))
      warnings.push_back(fmt::format("the plugin {} has changed between the runs: it has {}", is.file,
                                     spoken_list(is.locks)));
  }
}

std::vector<const CellSummary*> untested_in(const Comparison& comparison) {
  std::vector<const CellSummary*> cells = comparison.only_old;
  for (const CellChange& cell : comparison.matched) {
    if (!cell[Figure::throughput].p) cells.push_back(cell.before);
  }
  std::erase_if(cells, [](const CellSummary* cell) { return !cell->has_throughput(); });
  return cells;
}

std::vector<std::string> comparison_warnings(const RunHeader& before, const RunHeader& after,
                                             const std::vector<CellChange>& cells) {
  std::vector<std::string> warnings;
  add_differences(
      "machines", before.machine, after.machine,
      {"/host", "/cpu", "/architecture", "/topology", "/kernel", "/governor", "/cpu_quota", "/clock/name"},
      warnings);
  if (text_at(before.machine, "/kernel_locks") != "unknown" &&
      text_at(after.machine, "/kernel_locks") != "unknown")
    add_differences("kernels", before.machine, after.machine, {"/kernel_locks"}, warnings);
  add_differences("scenarios", before.scenario, after.scenario, {"/duration_ns", "/warmup_ns", "/parameters"},
                  warnings);
  add_differences("runs", record_of(before), record_of(after),
                  {"/compiler", "/flags", "/trace", "/perf_record"}, warnings);
  add_changed_plugins(before, after, warnings);
  const auto untested = std::ranges::count_if(cells, [](const CellChange& cell) {
    return cell[Figure::throughput].relative() && !cell[Figure::throughput].p;
  });
  if (untested > 0) {
    warnings.push_back(fmt::format("too few repetitions to test {}: each run needs {}",
                                   count_of(untested, "cell"), least_repetitions));
  }
  if (!std::ranges::all_of(cells, counts_alike))
    warnings.emplace_back("some overtakes count from the request in one run and from the call in the other");
  if (std::ranges::any_of(
          cells, [](const CellChange& cell) { return !cell.is_sampled() && cell[Figure::p99].relative(); }))
    warnings.emplace_back(
        "a run has no sampled latency, so p99 is that of the probed pass in both, with the probe's own cost");
  if (cells.empty()) warnings.emplace_back("the runs have no cell in common");
  return warnings;
}

void add_failure(const CellSummary* before, const CellSummary& after, std::vector<std::string>& failures) {
  const auto violation = std::ranges::find(after.repetitions, Status::violation, &Measurement::status);
  const bool failed_before = before != nullptr && is_failure(before->status());
  if (violation != after.repetitions.end()) {
    failures.push_back(fmt::format("{}: a claim is broken: {}", describe(after.key),
                                   violation->reason.value_or("violation")));
  } else if (after.overtakes && after.overtakes->breaks_claim()) {
    failures.push_back(fmt::format("{}: a claim is broken: {} overtakes", describe(after.key),
                                   after.overtakes->histogram.max()));
  } else if (before != nullptr && before->status() == Status::ok && before->saturated_repetitions() == 0 &&
             after.saturated_repetitions() == after.repetitions.size() &&
             after.repetitions.size() >= least_repetitions) {
    failures.push_back(fmt::format("{}: is newly saturated", describe(after.key)));
  } else if (is_failure(after.status()) && !failed_before) {
    failures.push_back(fmt::format("{}: newly fails: {}", describe(after.key), name_of(after.status())));
  }
}

}  // namespace

std::optional<double> Change::relative() const {
  if (!before || !after || *before == 0) return std::nullopt;
  return *after / *before - 1;
}

std::vector<std::string> Comparison::regressions(double fraction) const {
  std::vector<std::string> found = failures;
  for (const CellChange& cell : matched) {
    const double fall = -cell[Figure::throughput].relative().value_or(0);
    if (cell[Figure::throughput].is_significant && fall > fraction) {
      found.push_back(fmt::format("{}: throughput fell by {:.1f}%", describe(cell.after->key), 100 * fall));
    }
  }
  return found;
}

Comparison compare_runs(const RunSummary& before, const RunSummary& after) {
  Comparison comparison;
  std::map<CellKey, const CellSummary*> unmatched;
  for (const CellSummary& cell : before.cells) unmatched.emplace(cell.key, &cell);
  for (const CellSummary& cell : after.cells) {
    const auto old = unmatched.extract(cell.key);
    if (old) {
      comparison.matched.push_back({old.mapped(), &cell});
    } else {
      comparison.only_new.push_back(&cell);
    }
    add_failure(old ? old.mapped() : nullptr, cell, comparison.failures);
  }
  // Each role is tested as a cell is, and shares the chance of a false alarm with the other roles.
  for (const CellChange& cell : comparison.matched) {
    const std::size_t roles = std::min(cell.before->roles.size(), cell.after->roles.size());
    for (std::size_t i = 0; roles > 1 && i < roles; ++i)
      comparison.roles.push_back({&cell.before->roles[i], &cell.after->roles[i]});
  }
  for (const auto& entry : unmatched) comparison.only_old.push_back(entry.second);
  for (const std::string& line : broken_in_checks(after)) comparison.failures.push_back(line);
  for (std::vector<CellChange>* cells : {&comparison.matched, &comparison.roles}) {
    test_figure(*cells, Figure::throughput, throughput_scale, 0.7);
    test_figure(*cells, Figure::p99, latency_scale, 0.1);
    test_figure(*cells, Figure::jain, jain_scale, 0.1);
    test_figure(*cells, Figure::overtakes, overtakes_scale, 0.1);
  }
  comparison.warnings = comparison_warnings(before.header, after.header, comparison.matched);
  if (const auto reason = before.why_incomplete()) comparison.warnings.push_back("the old " + *reason);
  if (const auto reason = after.why_incomplete()) comparison.warnings.push_back("the new " + *reason);
  const bool is_tested = std::ranges::any_of(
      comparison.matched, [](const CellChange& cell) { return cell[Figure::throughput].p.has_value(); });
  comparison.untested = untested_in(comparison);
  comparison.is_inconclusive = !is_tested || !comparison.untested.empty();
  return comparison;
}

}  // namespace lockbench
