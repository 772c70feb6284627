#include "findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "harness/support/text.hpp"
#include "statistics.hpp"

namespace lockbench {
namespace {

using CellTest = std::function<bool(const CellSummary&)>;

// For each lock, the cell with the highest score, if that is above 0; the highest first.
std::vector<const CellSummary*> worst_cells(const RunSummary& run,
                                            const std::function<double(const CellSummary&)>& score) {
  std::map<std::string, const CellSummary*> worst;
  for (const CellSummary& cell : run.cells) {
    const CellSummary*& kept = worst[cell.key.lock];
    if (score(cell) > (kept == nullptr ? 0 : score(*kept))) kept = &cell;
  }
  std::vector<const CellSummary*> cells;
  for (const std::string& lock : run.locks) {
    if (worst[lock] != nullptr) cells.push_back(worst[lock]);
  }
  std::ranges::stable_sort(cells, std::greater(), [&](const CellSummary* cell) { return score(*cell); });
  return cells;
}

// "a (note at N = 4) did so."; of many locks, only the first few have their note.
std::string sentence_about(const std::vector<const CellSummary*>& cells, const char* deed,
                           const std::function<std::string(const CellSummary&)>& note) {
  constexpr std::size_t most_notes = 3;
  std::vector<std::string> noted;
  std::vector<std::string> others;
  for (const CellSummary* cell : cells) {
    if (noted.size() == most_notes) {
      others.push_back(cell->key.lock);
    } else {
      noted.push_back(fmt::format("{} ({} at N = {}{})", cell->key.lock, note(*cell), cell->key.built_for(),
                                  cell->telling().oversubscribed ? ", oversubscribed" : ""));
    }
  }
  return fmt::format("{} {}.{}", spoken_list(noted), deed,
                     others.empty() ? "" : fmt::format(" So did {}.", spoken_list(others, 30)));
}

std::vector<std::string> locks_with(const RunSummary& run, const CellTest& test) {
  std::vector<std::string> locks;
  for (const CellSummary* cell : worst_cells(run, test)) locks.push_back(cell->key.lock);
  return locks;
}

bool has_marked_rivals(const CellSummary& cell) {
  return cell.key.threads > 1 && cell.overtakes && cell.overtakes->from_request() &&
         cell.telling().claims_exclusion;
}

Finding bound_finding(const RunSummary& run) {
  const auto above = worst_cells(run, [](const CellSummary& cell) {
    if (!has_marked_rivals(cell) || !cell.above_reference()) return 0.0;
    // A count on real CPUs says more than a larger one that the scheduler made.
    return static_cast<double>(cell.overtakes->histogram.max()) * (cell.telling().oversubscribed ? 1 : 1e20);
  });
  std::set<std::string> named;
  for (const CellSummary* cell : above) named.insert(cell->key.lock);
  const auto within = locks_with(run, [&](const CellSummary& cell) {
    return has_marked_rivals(cell) && !named.contains(cell.key.lock);
  });
  const auto unmarked = locks_with(run, [](const CellSummary& cell) {
    return cell.key.threads > 1 && cell.overtakes && !cell.overtakes->from_request();
  });
  std::vector<std::string> sentences;
  if (!above.empty()) {
    sentences.push_back(sentence_about(above, "went above the paper's bound", [](const CellSummary& cell) {
      return fmt::format("{} overtakes against {}", cell.overtakes->histogram.max(),
                         cell.overtakes->reference);
    }));
  }
  if (!within.empty()) sentences.push_back(spoken_list(within, 30) + " stayed within the bound.");
  const auto early = worst_cells(run, [](const CellSummary& cell) {
    return static_cast<double>(cell.overtakes_with_early_wait().value_or(0));
  });
  if (!early.empty()) {
    sentences.push_back(sentence_about(
        early, "can wait before the request, where the bound does not count", [](const CellSummary& cell) {
          return count_of(cell.overtakes->from_call_max, "overtake") + " from the call";
        }));
  }
  if (!unmarked.empty())
    sentences.push_back(spoken_list(unmarked, 30) + " cannot be held to it, for lack of a request mark.");
  if (sentences.empty()) sentences.emplace_back("No overtakes were counted among two or more threads.");
  return {"The paper's bound", fmt::format("{}", fmt::join(sentences, " ")),
          above.empty() ? Tone::plain : Tone::caution};
}

// The cell, or else one of its roles.
const CellSummary& most_starved(const CellSummary& cell) {
  if (cell.starved_threads() > 0 || cell.roles.empty()) return cell;
  return *std::ranges::max_element(cell.roles, {}, &CellSummary::starved_threads);
}

Finding starvation_finding(const RunSummary& run) {
  const auto starving = worst_cells(run, [](const CellSummary& cell) {
    return cell.telling().claims_exclusion ? static_cast<double>(most_starved(cell).starved_threads()) : 0;
  });
  if (starving.empty()) {
    const bool is_known = std::ranges::any_of(run.cells, [](const CellSummary& cell) {
      return cell.key.threads > 1 && !cell.jain_indices().empty();
    });
    if (std::ranges::any_of(run.cells, &CellSummary::threads_left_out) &&
        std::ranges::any_of(run.cells, &CellSummary::window_is_few_slices))
      return {
          "Starvation",
          "The windows are too short to tell starvation from the scheduler's turns; the table says where.",
          Tone::caution};
    return {"Starvation",
            is_known ? "No lock starved a thread." : "No shares were measured among two or more threads."};
  }
  return {"Starvation",
          sentence_about(starving, "starved a thread, which got under 1% of an equal share",
                         [](const CellSummary& cell) {
                           const CellSummary& starved = most_starved(cell);
                           return count_of(starved.starved_threads(),
                                           starved.role.empty() ? "thread" : starved.role) +
                                  (cell.starves_in_unlock() ? " in unlock" : "");
                         }),
          Tone::alarm};
}

void add_failures(const RunSummary& run, std::vector<Finding>& findings) {
  const auto status = [](const CellSummary& cell) { return std::string(name_of(cell.status())); };
  const auto failed = worst_cells(run, [](const CellSummary& cell) { return is_failure(cell.status()); });
  if (!failed.empty()) findings.push_back({"Failed", sentence_about(failed, "failed", status), Tone::alarm});
  for (const std::string& line : broken_in_checks(run))
    findings.push_back({"False claim", line, Tone::alarm});
  const auto skipped =
      locks_with(run, [](const CellSummary& cell) { return cell.status() == Status::skipped; });
  if (!skipped.empty()) {
    findings.push_back({"Skipped",
                        fmt::format("Cells of {} were skipped; the table says why.", spoken_list(skipped)),
                        Tone::caution});
  }
}

}  // namespace

std::vector<Finding> findings_of(const RunSummary& run) {
  std::vector<Finding> findings{bound_finding(run), starvation_finding(run)};
  std::ranges::move(sustained_rates(run), std::back_inserter(findings));
  add_failures(run, findings);
  return findings;
}

std::vector<std::string> doubts_about(const RunSummary& run) {
  std::vector<std::string> doubts;
  if (const auto reason = run.why_incomplete()) doubts.push_back("the " + *reason);
  if (!run.shards && run.of_shard("count") > 1U) {
    doubts.push_back(fmt::format("this is only shard {} of {}", run.of_shard("index").value_or(0),
                                 run.of_shard("count").value_or(0)));
  }
  if (run.torn_line)
    doubts.push_back(fmt::format("the last line, {}, is torn and was skipped", *run.torn_line));
  for (const Warning& warning : run.header.warnings) doubts.push_back(warning.text);
  if (has_unsampled_latency(run)) doubts.emplace_back(unsampled_note);
  std::set<std::string> notes;
  for (const CellSummary& cell : run.cells) {
    for (const Measurement& m : cell.repetitions) notes.insert(m.notes.begin(), m.notes.end());
  }
  doubts.insert(doubts.end(), notes.begin(), notes.end());
  const auto count_cells = [&](const CellTest& test, const char* doubt) {
    const auto count = std::ranges::count_if(
        run.cells, [&](const CellSummary& cell) { return cell.status() == Status::ok && test(cell); });
    if (count > 0)
      doubts.push_back(fmt::format("in {} of {}, {}", count, count_of(run.cells.size(), "cell"), doubt));
  };
  if (std::ranges::count(run.header.warnings, "oversubscribed", &Warning::kind) == 0) {
    count_cells([](const CellSummary& cell) { return cell.telling().oversubscribed; },
                "the CPUs are oversubscribed, so the scheduler is measured as much as the lock");
  }
  count_cells([](const CellSummary& cell) { return cell.repetitions.size() < least_repetitions; },
              "there are too few repetitions to tell a difference from noise; raise the repetitions");
  count_cells([](const CellSummary& cell) { return cell.margin() > 0.15; },
              "throughput is uncertain by over 15%; quieten the machine, or raise the repetitions");
  count_cells([&](const CellSummary& cell) { return run.falls_short(cell); },
              "throughput is less precise than was asked; raise the budget");
  count_cells([](const CellSummary& cell) { return cell.fails_littles_law(); },
              "the latencies are too long for the throughput by Little's law, so they describe the timing "
              "and not the lock");
  count_cells([](const CellSummary& cell) { return !cell.wait().reaches(0.99); },
              "too few passages were timed to give a p99; raise the duration or the repetitions");
  count_cells(&CellSummary::window_is_too_short,
              "there were too few passages to tell whether a thread starved; raise the duration");
  count_cells([](const CellSummary& cell) { return cell.key.threads > 1 && cell.probe_halves_throughput(); },
              "the probe more than halves throughput: it lengthens the critical section, so overtakes come "
              "from heavier contention");
  count_cells([](const CellSummary& cell) { return !missed_delays(cell).empty(); },
              "the hold or think time did not take what was asked; the CPU's speed changed, or too few "
              "delays were drawn");
  return doubts;
}

}  // namespace lockbench
