// Ranks the locks of one group.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "findings.hpp"
#include "harness/support/units.hpp"
#include "statistics.hpp"

namespace lockbench {
namespace {

struct Entrant {
  const CellSummary* cell;
  double figure;
  std::vector<double> repetitions;
};

struct Contest {
  const char* topic;
  const char* title;  // as in "ticket is the fastest"
  Scale scale;
  bool higher_wins;
  Entrant (*enter)(const CellSummary&);
  std::string (*say)(const Entrant&);
};

Entrant by_median(const CellSummary& cell, const std::vector<double>& values) {
  return {&cell, median_of(values).value_or(0), values};
}

constexpr Contest fastest{"Fastest",
                          "is the fastest",
                          throughput_scale,
                          true,
                          [](const CellSummary& cell) { return by_median(cell, cell.throughputs()); },
                          [](const Entrant& entrant) {
                            return rounded_count(entrant.figure) + " " +
                                   unit_of(entrant.cell->key.conditions);
                          }};

constexpr Contest best_tail{
    "Best tail",
    "has the best tail",
    latency_scale,
    false,
    [](const CellSummary& cell) {
      const Latency& acquire = cell.wait();
      const auto p99 = acquire.percentile(0.99);
      return Entrant{&cell, p99.value_or(0), p99 ? acquire.p99s() : std::vector<double>()};
    },
    [](const Entrant& entrant) {
      const auto most = entrant.cell->acquire_figures().back();
      return "p99 " + rounded_duration(entrant.figure) + (most ? ", max " + rounded_duration(*most) : "");
    }};

constexpr Contest fairest{
    "Fairest",
    "is the fairest",
    jain_scale,
    true,
    [](const CellSummary& cell) { return by_median(cell, cell.jain_indices()); },
    [](const Entrant& entrant) { return fmt::format("Jain's index {:.3f}", entrant.figure); }};

bool is_clearly_ahead(const Contest& contest, const Entrant& leader, const Entrant& rival) {
  const auto difference = difference_between(rival.repetitions, leader.repetitions, contest.scale);
  if (!difference || difference->p >= false_alarm_rate || difference->rises != contest.higher_wins)
    return false;
  // The leader was picked for leading, so that is not enough: the evidence must be strong, or the intervals
  // apart.
  if (difference->p < 0.001) return true;
  const Interval lead = median_interval(leader.repetitions).value_or(Interval{});
  const Interval other = median_interval(rival.repetitions).value_or(Interval{});
  return lead.low > other.high || lead.high < other.low;
}

// A lock can buy its place by making some threads wait where this figure does not look.
std::string catch_of(const CellSummary& cell) {
  if (cell.saturated_repetitions() > 0) return fmt::format(" But {} was saturated here.", cell.key.lock);
  if (cell.starved_threads() > 0) return fmt::format(" But {} starved a thread here.", cell.key.lock);
  if (cell.waits_in_unlock()) return fmt::format(" But {} waits in unlock().", cell.key.lock);
  return "";
}

std::string ranking_of(const Contest& contest, std::vector<Entrant> entrants) {
  if (entrants.empty()) return "No lock has this figure here.";
  std::ranges::stable_sort(entrants, {},
                           [&](const Entrant& e) { return contest.higher_wins ? -e.figure : e.figure; });
  const auto named = [&](const Entrant& e) {
    return fmt::format("{} ({})", e.cell->key.lock, contest.say(e));
  };
  const Entrant& leader = entrants.front();
  if (entrants.size() == 1) return fmt::format("There is nothing to rank {} against.", named(leader));
  std::vector<std::string> close;
  std::vector<std::string> behind;
  for (const Entrant& rival : entrants)
    (&rival != &leader && is_clearly_ahead(contest, leader, rival) ? behind : close).push_back(named(rival));
  if (close.size() == 1) {
    return fmt::format("{} {} ({}), ahead of {}.{}", leader.cell->key.lock, contest.title,
                       contest.say(leader), behind.front(), catch_of(*leader.cell));
  }
  if (behind.empty()) return fmt::format("No winner: {} are within the noise.", spoken_list(close, 3));
  return fmt::format("{} share the lead, within the noise. {} is clearly ahead of {}.", spoken_list(close, 3),
                     leader.cell->key.lock, spoken_list(behind, 3));
}

std::string outcome_of(const Contest& contest, Group group) {
  std::vector<Entrant> entrants;
  std::vector<std::string> left_out;
  for (const CellSummary& cell : group) {
    if (!cell.competes()) continue;
    Entrant entrant = contest.enter(cell);
    if (!entrant.repetitions.empty() && cell.repetitions.size() < least_repetitions)
      return fmt::format("There are too few repetitions to tell: each lock needs {}.", least_repetitions);
    if (entrant.repetitions.size() < least_repetitions) {
      left_out.push_back(cell.key.lock);
    } else {
      entrants.push_back(std::move(entrant));
    }
  }
  if (entrants.empty() || left_out.empty()) return ranking_of(contest, entrants);
  return fmt::format("{} Too few passages were timed to rank {}.", ranking_of(contest, entrants),
                     spoken_list(left_out));
}

}  // namespace

std::vector<Finding> rankings_of(Group group) {
  std::vector<Finding> findings;
  for (const Contest* contest : {&fastest, &best_tail, &fairest}) {
    if (contest == &fairest && group.front().key.threads == 1) continue;
    // Until a lock is saturated, its throughput is the rate.
    if (contest == &fastest && group.front().key.conditions.rate) continue;
    findings.push_back({contest->topic, outcome_of(*contest, group)});
  }
  return findings;
}

std::vector<bool> unbeaten_in(Group group) {
  struct Point {
    double throughput;
    double jain;
    std::size_t cell;
  };
  std::vector<Point> points;
  for (std::size_t i = 0; i < group.size(); ++i) {
    const auto throughput = median_of(group[i].throughputs());
    const auto jain = median_of(group[i].jain_indices());
    if (group[i].competes() && throughput && jain) points.push_back({*throughput, *jain, i});
  }
  std::ranges::sort(points, {}, [](const Point& point) { return std::pair(-point.throughput, -point.jain); });
  std::vector<bool> unbeaten(group.size());
  Point last{HUGE_VAL, -1, 0};
  for (const Point& point : points) {
    unbeaten[point.cell] =
        point.jain > last.jain || (point.jain == last.jain && point.throughput == last.throughput);
    if (unbeaten[point.cell]) last = point;
  }
  return unbeaten;
}

}  // namespace lockbench
