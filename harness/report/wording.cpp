#include "wording.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "harness/results/reader.hpp"
#include "harness/support/text.hpp"
#include "harness/support/units.hpp"
#include "statistics.hpp"

namespace lockbench {
namespace {

std::string time_text(std::uint64_t ns) { return rounded_duration(static_cast<double>(ns)); }

Verdict failure_verdict(const CellSummary& cell) {
  const Measurement& failed = cell.telling();
  const char* what = "violation";
  if (failed.status == Status::timeout) what = "hang";
  if (failed.status == Status::crashed) what = "crash";
  const auto count = std::ranges::count_if(cell.repetitions, is_failure, &Measurement::status);
  return {Tone::alarm,
          fmt::format("FAILED: {}", what),
          {fmt::format("in {} of {}: {}", count, count_of(cell.repetitions.size(), "repetition"),
                       failed.reason.value_or("no reason was stored"))}};
}

std::string bound_text(const CellSummary& cell) {
  if (!cell.overtakes && cell.key.conditions.command)
    return cell.telling().program ? "no contention" : "not observed";
  if (!cell.overtakes) return "too few passages";
  if (!cell.overtakes->from_request()) return "no request mark";
  return cell.above_reference() ? "above the bound" : "within the bound";
}

bool draws_few_delays(const CellSummary& cell) {
  const Conditions& c = cell.key.conditions;
  const bool draws = (c.hold_ns > 0 && c.hold_distribution != Distribution::constant) ||
                     (c.think_ns > 0 && c.think_distribution != Distribution::constant);
  return draws && std::ranges::any_of(cell.repetitions, [](const Measurement& m) {
           return m.window_ns &&
                  m.ops_per_second.value_or(0) * static_cast<double>(*m.window_ns) < 400.0 * ns_per_second;
         });
}

void add_missed_delay(const CellSummary& cell, const char* key, std::uint64_t asked,
                      std::optional<double> Measurement::*achieved, std::vector<std::string>& lines) {
  std::vector<double> values;
  for (const Measurement& m : cell.repetitions) {
    if (const auto& value = m.*achieved) values.push_back(*value);
  }
  const auto wanted = static_cast<double>(asked);
  const double typical = median_of(values).value_or(wanted);
  if (std::abs(typical - wanted) > std::max(0.25 * wanted, 20.0)) {
    lines.push_back(fmt::format("{} took {}, not {}", key, rounded_duration(typical), time_text(asked)));
  }
}

// What makes the cell's threads or repetitions unlike each other.
void add_unlike(const CellSummary& cell, std::vector<std::string>& lines) {
  std::set<unsigned> kinds;
  std::set<bool> ways_to_write;
  for (const Measurement& m : cell.repetitions) {
    if (m.plain_writes) ways_to_write.insert(*m.plain_writes);
    if (!m.per_thread || cell.key.threads == 1) continue;
    for (const ThreadShare& thread : *m.per_thread) {
      if (thread.cpu_kind) kinds.insert(*thread.cpu_kind);
    }
  }
  if (kinds.size() > 1) lines.emplace_back("on fast and slow cores: shares and fairness show the cores too");
  if (ways_to_write.size() > 1)
    lines.emplace_back("some repetitions wrote through io_uring and others did not");
}

std::string saturation_text(const CellSummary& cell) {
  std::uint64_t offered = 0;
  std::uint64_t unserved = 0;
  for (const Measurement& m : cell.repetitions) {
    offered += m.offered_arrivals.value_or(0);
    unserved += m.unserved_arrivals.value_or(0);
  }
  return fmt::format("saturated in {} of {}: {} of {} arrivals were never served, and have no latency",
                     cell.saturated_repetitions(), count_of(cell.repetitions.size(), "repetition"),
                     rounded_count(static_cast<double>(unserved)),
                     rounded_count(static_cast<double>(offered)));
}

std::optional<std::string> gate_shares_in(Group group) {
  std::vector<std::string> shares;
  for (const CellSummary& cell : group) {
    double all = 0;
    double through = 0;
    for (const Measurement& m : cell.repetitions) {
      const auto count = [&](const char* field) {
        return static_cast<double>(parse_unsigned(text_at(m.program.value_or(Json()), field)).value_or(0));
      };
      all += count("/slots") > 0 ? count("/acquisitions") : 0;
      through += count("/through_lock");
    }
    if (all > 0) shares.push_back(fmt::format("{} {:.1f}%", cell.key.lock, 100 * (1 - through / all)));
  }
  if (shares.empty()) return std::nullopt;
  return fmt::format(
      "Latency, Jain's index and overtakes are of the hottest mutex. Of all contended mutexes' acquisitions, "
      "these went round the lock: {}",
      fmt::join(shares, ", "));
}

std::optional<std::string> sizes_in(Group group) {
  std::vector<std::string> sizes;
  for (const CellSummary& cell : group) {
    if (const auto& bytes = cell.telling().bytes_per_lock)
      sizes.push_back(fmt::format("{} {}", cell.key.lock, *bytes));
  }
  if (sizes.empty()) return std::nullopt;
  return fmt::format("Bytes per lock: {}", fmt::join(sizes, ", "));
}

// For all locks or none: a preemption raises any lock's count, so one alone would look worse than it is.
std::optional<std::string> overtakes_from_call(Group group) {
  std::vector<std::string> early;
  std::vector<std::string> counts;
  for (const CellSummary& cell : group) {
    if (cell.overtakes_with_early_wait()) early.push_back(cell.key.lock);
    if (cell.overtakes) counts.push_back(fmt::format("{} {}", cell.key.lock, cell.overtakes->from_call_max));
  }
  if (early.empty()) return std::nullopt;
  return fmt::format("Most overtakes from the call, since {} can wait before the request: {}",
                     spoken_list(early), fmt::join(counts, ", "));
}

// What weakens the figures and changes no verdict.
void add_caveats(const CellSummary& cell, std::vector<std::string>& details) {
  const auto skipped = std::ranges::find(cell.repetitions, Status::skipped, &Measurement::status);
  if (skipped != cell.repetitions.end())
    details.push_back("not every repetition counts: " + skipped->reason.value_or("one was skipped"));
  if (cell.window_is_too_short())
    details.emplace_back(cell.key.conditions.rate || !cell.roles.empty()
                             ? "under 20 passages a thread: raise `duration`"
                             : "under 3 passages a thread: raise `duration`");
  if (draws_few_delays(cell))
    details.emplace_back("under 400 delays were drawn, so their mean may be over 5% off: raise `duration`");
  std::uint64_t dropped = 0;
  for (const Measurement& m : cell.repetitions) dropped += m.trace ? m.trace->dropped.value_or(0) : 0;
  if (dropped > 0) details.push_back(fmt::format("its traces dropped {}", count_of(dropped, "passage")));
  add_unlike(cell, details);
  for (std::string& line : missed_delays(cell)) details.push_back(std::move(line));
}

}  // namespace

Verdict verdict_of(const CellSummary& cell) {
  if (is_failure(cell.status())) return failure_verdict(cell);
  if (cell.status() == Status::skipped)
    return {Tone::caution, "skipped", {cell.telling().reason.value_or("")}};
  if (!cell.telling().claims_exclusion) return {Tone::plain, "not a lock"};

  const bool is_above = cell.above_reference() && cell.overtakes->from_request();
  Verdict verdict{is_above ? Tone::caution : Tone::plain, bound_text(cell)};
  if (const std::uint64_t starved = cell.starved_threads(); starved > 0) {
    verdict.details.push_back(fmt::format("{} of {} threads got under 1% of an equal share; {}", starved,
                                          cell.key.threads, verdict.text));
    verdict.tone = Tone::alarm;
    verdict.text = cell.starves_in_unlock() ? "STARVED in unlock" : "STARVED";
  } else if (cell.threads_left_out() > 0) {
    verdict.details.push_back(
        fmt::format("{} of {} threads got under 1% of a share, in only a few time slices: raise `duration`",
                    cell.threads_left_out(), cell.key.threads));
  }
  if (const std::size_t saturated = cell.saturated_repetitions(); saturated > 0) {
    verdict.details.insert(verdict.details.begin(), saturation_text(cell));
    if (verdict.tone != Tone::alarm) verdict = {Tone::caution, "SATURATED", verdict.details};
  }
  if (cell.waits_in_unlock()) {
    const auto p99 = cell.timings().release.percentile(0.99);
    verdict.details.push_back(
        fmt::format("the time went in unlock: {}max {}, up to {} entries by others",
                    p99 ? fmt::format("p99 {}, ", rounded_duration(*p99)) : "",
                    rounded_duration(cell.longest(&Timings::release).value_or(0)),
                    cell.overtakes.value_or(Overtakes{}).during_release_max.value_or(0)));
  }
  if (const auto misfit = misfit_of(cell)) {
    verdict.details.push_back(*misfit);
    verdict.tone = std::max(verdict.tone, Tone::caution);
  }
  add_caveats(cell, verdict.details);
  return verdict;
}

Verdict verdict_of_role(const CellSummary& role) {
  if (role.starved_threads() > 0) return {Tone::alarm, "STARVED"};
  return {role.above_reference() && role.overtakes->from_request() ? Tone::caution : Tone::plain,
          bound_text(role)};
}

std::optional<std::string> misfit_of(const CellSummary& cell) {
  if (!cell.fails_littles_law()) return std::nullopt;
  const auto first = std::ranges::find_if_not(cell.laws, &LittlesLaw::fits);
  const auto count = std::ssize(cell.laws) - std::ranges::count_if(cell.laws, &LittlesLaw::fits);
  const LittlesLaw shown = count > 0 ? *first : pooled(cell.laws);
  return fmt::format("latency fails Little's law in {} of {}: parts of {} in a passage of {}",
                     count > 0 ? fmt::to_string(count) : "the mean",
                     count_of(cell.repetitions.size(), "repetition"), rounded_duration(shown.parts_ns),
                     rounded_duration(shown.passage_ns));
}

bool has_unsampled_latency(const RunSummary& run) {
  return std::ranges::any_of(
      run.cells, [](const CellSummary& cell) { return !cell.sampled && !cell.probed.acquire.empty(); });
}

std::vector<std::string> remarks_on(const RunSummary& run, Group group) {
  std::vector<std::string> remarks;
  const auto name_those = [&](const std::string& remark, const auto& applies) {
    std::vector<std::string> locks;
    for (const CellSummary& cell : group) {
      if (applies(cell)) locks.push_back(cell.key.lock);
    }
    if (!locks.empty()) remarks.push_back(fmt::format("{}: {}", remark, spoken_list(locks, locks.size())));
  };
  name_those(fmt::format("Short of ±{:g}%", 100 * run.precision().value_or(0)),
             [&](const CellSummary& cell) { return run.falls_short(cell); });
  // One thread has no rival to overtake it.
  name_those("The probe, which counts overtakes, more than halved throughput", [](const CellSummary& cell) {
    return cell.status() == Status::ok && cell.key.threads > 1 && cell.probe_halves_throughput();
  });
  if (auto counts = overtakes_from_call(group)) remarks.push_back(std::move(*counts));
  name_those("Readers are taken as writers by", [](const CellSummary& cell) {
    return cell.telling().roles && !cell.telling().roles->readers_share;
  });
  if (group.front().key.conditions.rate)
    remarks.emplace_back("Here p50, p99 and max count from the arrival to the entry");
  if (auto shares = gate_shares_in(group)) remarks.push_back(std::move(*shares));
  if (auto sizes = sizes_in(group)) remarks.push_back(std::move(*sizes));
  return remarks;
}

std::vector<std::string> missed_delays(const CellSummary& cell) {
  std::vector<std::string> lines;
  add_missed_delay(cell, "hold", cell.key.conditions.hold_ns, &Measurement::achieved_hold_ns, lines);
  add_missed_delay(cell, "think", cell.key.conditions.think_ns, &Measurement::achieved_think_ns, lines);
  return lines;
}

std::string unit_of(const Conditions& conditions) { return conditions.unit.value_or("ops/s"); }

std::string unit_heading(const Conditions& conditions) {
  const std::string unit = printable(unit_of(conditions));
  return unit.size() <= 7 ? unit : "figure";
}

std::string describe(Group group) {
  const CellSummary& first = group.front();
  return fmt::format("{}{}, {}", count_of(first.key.threads, "thread"),
                     first.telling().oversubscribed ? " (oversubscribed)" : "",
                     describe(first.key.conditions));
}

std::string describe(const CellKey& cell) {
  return fmt::format("{}, {}, {}", cell.lock, count_of(cell.threads, "thread"), describe(cell.conditions));
}

std::vector<std::string> labels_of(std::span<const RunSummary> runs) {
  std::vector<std::string> labels;
  std::map<std::string, int> uses;
  for (const RunSummary& run : runs) {
    labels.push_back(
        fmt::format("{} on {}", text_at(run.header.scenario, "/name"), text_at(run.header.machine, "/host")));
    ++uses[labels.back()];
  }
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const std::filesystem::path& file = runs[i].file;
    const bool is_in_folder = file.filename() == results_file_name && file.has_parent_path();
    if (uses[labels[i]] > 1)
      labels[i] += fmt::format(" ({})", (is_in_folder ? file.parent_path() : file).string());
  }
  return labels;
}

std::string spoken_list(const std::vector<std::string>& items, std::size_t most) {
  if (items.size() <= 1) return items.empty() ? "" : items.front();
  const std::size_t named = std::min(items.size() - 1, most);
  const std::size_t rest = items.size() - named;
  return fmt::format("{} and {}", fmt::join(std::span(items).first(named), ", "),
                     rest == 1 ? items.back() : fmt::format("{} more", rest));
}

std::string orderings_text(const WorstCase& worst) {
  if (!worst.orderings) return "not checked";
  const Orderings& orderings = *worst.orderings;
  if (!orderings.holds) return "undecided: " + orderings.reason.value_or("no reason was stored");
  return fmt::format("{} at N = {}", *orderings.holds ? "hold" : "WRONG",
                     orderings.threads.value_or(worst.threads));
}

namespace {

std::string command_to_check(const RunHeader& header, const WorstCase& worst) {
  std::vector<std::string> words{"lockbench", "check", worst.lock, "--threads",
                                 fmt::to_string(worst.threads)};
  for (const PluginBuild& plugin : header.plugins) {
    if (std::ranges::count(plugin.locks, worst.lock) > 0)
      words.insert(words.end(), {"--plugin", plugin.file});
  }
  for (const auto& [name, value] : worst.parameters)
    words.insert(words.end(), {"--param", fmt::format("{}={}", name, value)});
  if (worst.numa_nodes) words.insert(words.end(), {"--nodes", fmt::to_string(*worst.numa_nodes)});
  if (!worst.overtakes.unbounded && !worst.states && worst.overtakes.at_least) words.emplace_back("--search");
  return shell_command(words);
}

}  // namespace

std::vector<std::string> broken_in_checks(const RunSummary& run) {
  std::vector<std::string> lines;
  std::set<std::string> told;
  for (const WorstCase& worst : run.worst_cases) {
    if (worst.broken_claims.empty() || !told.insert(worst.lock).second) continue;
    lines.push_back(fmt::format("The checker refutes what {} claims ({}). For the schedule, run: {}",
                                worst.lock, spoken_list(worst.broken_claims),
                                command_to_check(run.header, worst)));
  }
  return lines;
}

std::string describe_machine_briefly(const Json& machine) {
  const auto counted = [&](const char* pointer, const char* noun) {
    const auto count = parse_unsigned(text_at(machine, pointer));
    return count ? count_of(*count, noun) : fmt::format("unknown {}s", noun);
  };
  return fmt::format("{}: {}, {}, {}, {}", text_at(machine, "/cpu"), counted("/topology/cpus", "CPU"),
                     counted("/topology/cores", "core"), counted("/topology/packages", "package"),
                     counted("/topology/numa_nodes", "NUMA node"));
}

}  // namespace lockbench
