#include "summary.hpp"

#include <algorithm>
#include <map>

#include "harness/results/reader.hpp"
#include "harness/support/error.hpp"

namespace lockbench {
namespace {

void add_matrix(std::optional<Matrix>& sum, const std::optional<Matrix>& more) {
  if (!sum || !more || sum->size() != more->size()) return sum.reset();
  for (std::size_t from = 0; from < sum->size(); ++from) {
    std::ranges::transform((*sum)[from], (*more)[from], (*sum)[from].begin(), std::plus());
  }
}

void add_overtakes(std::optional<Overtakes>& worst, const Overtakes& more) {
  if (!worst) {
    worst = more;
    return;
  }
  if (!more.from_request()) worst->counted_from = more.counted_from;
  worst->histogram.merge(more.histogram);
  worst->from_call_max = std::max(worst->from_call_max, more.from_call_max);
  worst->during_release_max = std::max(worst->during_release_max, more.during_release_max);
}

void add_repetition(CellSummary& cell, Measurement m) {
  cell.key = m.cell;
  if (m.acquire_ns) cell.acquire_ns.merge(*m.acquire_ns);
  if (m.release_ns) cell.release_ns.merge(*m.release_ns);
  if (m.overtakes) add_overtakes(cell.overtakes, *m.overtakes);
  if (m.handovers && cell.handovers) {
    add_matrix(cell.handovers->by_thread, m.handovers->by_thread);
    add_matrix(cell.handovers->by_node, m.handovers->by_node);
  } else if (m.handovers) {
    cell.handovers = m.handovers;
  }
  m.handovers.reset();
  if (m.acquire_ns) cell.acquire_p99s.push_back(static_cast<double>(m.acquire_ns->percentile(0.99)));
  m.acquire_ns.reset();
  m.release_ns.reset();
  if (m.overtakes) m.overtakes->histogram = Histogram({}, 0, m.overtakes->histogram.max());
  cell.repetitions.push_back(std::move(m));
}

// Those of the scenario first, in its order.
std::vector<std::string> locks_in(const RunSummary& run) {
  std::vector<std::string> locks;
  const auto add = [&](const std::string& name) {
    if (std::ranges::find(locks, name) == locks.end()) locks.push_back(name);
  };
  for (const Json& name : run.header.scenario.value("locks", Json::array())) {
    if (name.is_string()) add(name.get<std::string>());
  }
  for (const CellSummary& cell : run.cells) add(cell.key.lock);
  return locks;
}

}  // namespace

const Measurement& CellSummary::telling() const {
  return *std::ranges::min_element(repetitions, {}, [](const Measurement& m) {
    if (is_failure(m.status)) return 0;
    return m.status == Status::ok ? 1 : 2;
  });
}

std::vector<double> CellSummary::throughputs() const {
  std::vector<double> values;
  for (const Measurement& m : repetitions) {
    if (m.ops_per_second) values.push_back(*m.ops_per_second);
  }
  return values;
}

std::vector<double> CellSummary::jain_indices() const {
  std::vector<double> values;
  for (const Measurement& m : repetitions) {
    if (m.fairness && m.fairness->jain) values.push_back(*m.fairness->jain);
  }
  return values;
}

std::uint64_t CellSummary::starved_threads() const {
  std::uint64_t most = 0;
  for (const Measurement& m : repetitions) {
    if (!m.fairness) continue;
    most = std::max(
        {most, m.fairness->starved_threads.value_or(0), m.fairness->probed_starved_threads.value_or(0)});
  }
  return most;
}

bool CellSummary::above_reference() const {
  return overtakes && overtakes->histogram.max() > overtakes->reference;
}

bool CellSummary::waits_in_unlock() const {
  if (acquire_ns.empty() || release_ns.empty() || key.threads == 1) return false;
  // A plain store takes less than this, even if it misses the cache.
  constexpr double longest_plain_release_ns = 250;
  const double release = release_ns.mean();
  if (release > 1.5 * acquire_ns.mean() && release > longest_plain_release_ns) return true;
  // The few passages of a starved thread hardly move the mean.
  return starved_threads() > 0 && release_ns.max() > 2 * acquire_ns.max();
}

bool RunSummary::any_failure() const {
  return std::ranges::any_of(cells, [](const CellSummary& cell) { return is_failure(cell.status()); });
}

RunSummary summarise(const std::filesystem::path& path) {
  std::error_code ignored;
  RunSummary run{.file = std::filesystem::is_directory(path, ignored) ? path / results_file_name : path};
  std::map<CellKey, CellSummary> cells;
  const FileRead read = read_results(run.file, {.measurement = [&](Measurement m) {
                                       CellSummary& cell = cells[m.cell];
                                       add_repetition(cell, std::move(m));
                                     }});
  if (!read.header) refuse("{}:1: the file holds no whole record", run.file.string());
  run.header = *read.header;
  run.torn_line = read.torn_line;
  for (auto& entry : cells) run.cells.push_back(std::move(entry.second));
  run.locks = locks_in(run);
  std::ranges::stable_sort(run.cells, {}, [&](const CellSummary& cell) {
    return std::tuple<const Conditions&, std::uint32_t, std::ptrdiff_t>(
        cell.key.conditions, cell.key.threads,
        std::ranges::find(run.locks, cell.key.lock) - run.locks.begin());
  });
  return run;
}

std::string text_at(const Json& json, const char* pointer) {
  const Json::json_pointer at(pointer);
  if (!json.contains(at) || json[at].is_null()) return "unknown";
  return json[at].is_string() ? json[at].get<std::string>() : to_text(json[at]);
}

}  // namespace lockbench
