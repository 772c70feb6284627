#include "summary.hpp"

#include <algorithm>
#include <map>

#include "harness/results/reader.hpp"
#include "harness/results/worst_case.hpp"
#include "harness/support/error.hpp"
#include "harness/support/text.hpp"
#include "harness/support/units.hpp"
#include "possible.hpp"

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

// Under half a step, a coarse clock has not moved. Next to a fine one's step, 0 is a true figure.
double shortest_time_of(const RunHeader& header) {
  const Json::json_pointer step("/clock/resolution_ns");
  const bool is_known = header.machine.contains(step) && header.machine[step].is_number();
  return is_known && header.machine[step] > 30 ? header.machine[step].get<double>() / 2 : 0;
}

void add_latencies(CellSummary& cell, Measurement& m, double shortest_ns) {
  if (const auto law = littles_law(m); law && cell.role.empty()) cell.laws.push_back(*law);
  if (const auto times = std::exchange(m.acquire_ns, {})) cell.probed.acquire.add(*times, 1, shortest_ns);
  if (const auto times = std::exchange(m.release_ns, {})) cell.probed.release.add(*times, 1, shortest_ns);
  if (const auto times = std::exchange(m.from_arrival_ns, {}))
    cell.from_arrival.add(times->histogram, 1, shortest_ns);
  const auto sample = std::exchange(m.sampled, {});
  if (!sample) return;
  Timings& sampled = cell.sampled ? *cell.sampled : cell.sampled.emplace();
  if (sample->acquire_ns) sampled.acquire.add(sample->acquire_ns->histogram, sample->every, shortest_ns);
  if (sample->release_ns) sampled.release.add(sample->release_ns->histogram, sample->every, shortest_ns);
}

// So that a role is summarised as a cell is.
Measurement of_role(const Measurement& whole, RoleFigures role) {
  std::vector<ThreadShare> threads;
  for (std::size_t i = 0; i < role.acquisitions.size(); ++i)
    threads.push_back(
        {.acquisitions = role.acquisitions[i], .probed_acquisitions = role.probed_acquisitions[i]});
  return {.cell = whole.cell,
          .repetition = whole.repetition,
          .oversubscribed = whole.oversubscribed,
          .ops_per_second = role.ops_per_second,
          .window_ns = whole.window_ns,
          .per_thread = std::move(threads),
          .sampled = std::move(role.sampled),
          .acquire_ns = std::move(role.acquire_ns),
          .release_ns = std::move(role.release_ns),
          .overtakes = std::move(role.overtakes),
          .fairness = role.fairness,
          .from_arrival_ns = std::move(role.from_arrival_ns)};
}

void add_repetition(CellSummary& cell, Measurement m, double shortest_ns) {
  cell.key = m.cell;
  for (const auto& [name, member] : {std::pair{"reader", &RolePair::reader}, {"writer", &RolePair::writer}}) {
    const auto figures = m.roles ? std::exchange(*m.roles.*member, {}) : std::nullopt;
    if (!figures) continue;
    auto role = std::ranges::find(cell.roles, name, &CellSummary::role);
    if (role == cell.roles.end()) role = cell.roles.insert(role, {.stopping = cell.stopping, .role = name});
    add_repetition(*role, of_role(m, *figures), shortest_ns);
  }
  add_latencies(cell, m, shortest_ns);
  if (m.overtakes) add_overtakes(cell.overtakes, *m.overtakes);
  if (m.handovers && cell.handovers) {
    add_matrix(cell.handovers->by_thread, m.handovers->by_thread);
    add_matrix(cell.handovers->by_node, m.handovers->by_node);
  } else if (m.handovers) {
    cell.handovers = std::move(m.handovers);
  }
  m.handovers.reset();
  if (m.overtakes) m.overtakes->histogram = Histogram({}, 0, m.overtakes->histogram.max());
  cell.repetitions.push_back(std::move(m));
}

// With only a few passages each, a thread that has none was not starved by the lock.
template <class Count>
bool has_few_passages(const Measurement& m, Count ThreadShare::*count) {
  if (!m.per_thread) return false;
  std::uint64_t total = 0;
  for (const ThreadShare& thread : *m.per_thread) {
    total += std::optional<std::uint64_t>(thread.*count).value_or(thread.acquisitions);
  }
  // In an open loop, or in one role, a thread's passages are a matter of chance.
  const Conditions& c = m.cell.conditions;
  return total < (c.rate || c.read_percent > 0 ? 20 : 3) * m.per_thread->size();
}

}  // namespace

// Those of the scenario first, in its order.
void order_by_lock(RunSummary& run) {
  std::map<std::string, std::size_t> places;
  const auto add = [&](const std::string& name) {
    if (places.emplace(name, places.size()).second) run.locks.push_back(name);
  };
  for (const Json& name : run.header.scenario.value("locks", Json::array())) {
    if (name.is_string()) add(name.get<std::string>());
  }
  for (const CellSummary& cell : run.cells) add(cell.key.lock);
  std::ranges::stable_sort(run.cells, {}, [&](const CellSummary& cell) {
    return std::tuple<const Conditions&, std::uint32_t, std::size_t>(cell.key.conditions, cell.key.threads,
                                                                     places[cell.key.lock]);
  });
}

std::string name_shards(const std::vector<unsigned>& indices) {
  return fmt::format("shard{} {}", indices.size() == 1 ? "" : "s", format_cpu_list(indices));
}

std::string ShardTally::gaps() const {
  std::vector<unsigned> missing;
  for (unsigned index = 1; index <= count; ++index) {
    if (!std::ranges::binary_search(present, index)) missing.push_back(index);
  }
  std::string text;
  const auto add = [&](const std::vector<unsigned>& indices, const char* state) {
    if (indices.empty()) return;
    text += fmt::format("{}{} of {} {} {}", text.empty() ? "" : ", and ", name_shards(indices), count,
                        indices.size() == 1 ? "is" : "are", state);
  };
  add(missing, "missing");
  add(unfinished, "unfinished");
  return text;
}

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
    // No passage finished in it. The other repetitions are then the lucky ones.
    if (!m.ops_per_second && m.status == Status::ok) return {};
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

std::vector<double> CellSummary::overtake_maxima() const {
  std::vector<double> values;
  for (const Measurement& m : repetitions) {
    if (m.overtakes) values.push_back(static_cast<double>(m.overtakes->histogram.max()));
  }
  return values;
}

std::optional<double> CellSummary::longest(Latency Timings::*call) const {
  const Latency& in_probed = probed.*call;
  const Latency& in_sample = timings().*call;
  if (in_probed.empty() && in_sample.empty()) return std::nullopt;
  return static_cast<double>(std::max(in_probed.histogram().max(), in_sample.histogram().max()));
}

std::array<std::optional<double>, 3> CellSummary::acquire_figures() const {
  // A program's waits are only sampled, and a sample misses the longest.
  if (key.conditions.command) return {wait().percentile(0.5), wait().percentile(0.99), std::nullopt};
  if (!key.conditions.rate)
    return {wait().percentile(0.5), wait().percentile(0.99), longest(&Timings::acquire)};
  if (wait().empty()) return {};
  return {wait().percentile(0.5), wait().percentile(0.99), static_cast<double>(wait().histogram().max())};
}

std::size_t CellSummary::saturated_repetitions() const {
  return std::ranges::count_if(repetitions, &Measurement::is_saturated);
}

bool CellSummary::fails_littles_law() const {
  return !laws.empty() && !(std::ranges::all_of(laws, &LittlesLaw::fits) && pooled(laws).fits());
}

bool CellSummary::probe_halves_throughput() const {
  std::vector<double> under_probe;
  for (const Measurement& m : repetitions) {
    if (m.probed_ops_per_second) under_probe.push_back(*m.probed_ops_per_second);
  }
  return !under_probe.empty() &&
         2 * median_of(under_probe).value_or(0) < median_of(throughputs()).value_or(0);
}

bool CellSummary::window_is_too_short() const {
  return std::ranges::any_of(repetitions, [](const Measurement& m) {
    return has_few_passages(m, &ThreadShare::acquisitions) ||
           has_few_passages(m, &ThreadShare::probed_acquisitions);
  });
}

bool CellSummary::window_is_few_slices() const {
  return std::ranges::any_of(repetitions, [](const Measurement& m) {
    return m.oversubscribed && m.window_ns.value_or(UINT64_MAX) < 45 * ns_per_ms;
  });
}

std::uint64_t CellSummary::threads_left_out() const {
  std::uint64_t most = 0;
  for (const Measurement& m : repetitions) {
    if (!m.fairness) continue;
    if (!has_few_passages(m, &ThreadShare::acquisitions))
      most = std::max(most, m.fairness->starved_threads.value_or(0));
    if (!has_few_passages(m, &ThreadShare::probed_acquisitions))
      most = std::max(most, m.fairness->probed_starved_threads.value_or(0));
  }
  return most;
}

bool CellSummary::above_reference() const {
  return overtakes && overtakes->histogram.max() > overtakes->reference;
}

std::optional<std::uint64_t> CellSummary::overtakes_with_early_wait() const {
  if (key.threads == 1 || !overtakes || !overtakes->waits_before_request || !overtakes->from_request())
    return std::nullopt;
  return overtakes->from_call_max;
}

// By the probed pass: it times every passage, and a sample would miss the few long ones.
bool CellSummary::waits_in_unlock() const {
  const Histogram& acquire_ns = probed.acquire.histogram();
  const Histogram& release_ns = probed.release.histogram();
  if (acquire_ns.empty() || release_ns.empty() || key.threads == 1) return false;
  // A plain store takes less than this, even if it misses the cache.
  constexpr double longest_plain_release_ns = 250;
  const double release = release_ns.mean();
  if (release > 1.5 * acquire_ns.mean() && release > longest_plain_release_ns) return true;
  // The few passages of a starved thread hardly move the mean.
  return starved_threads() > 0 && release_ns.max() > 2 * acquire_ns.max();
}

bool CellSummary::starves_in_unlock() const {
  return waits_in_unlock() && std::ranges::any_of(repetitions, [](const Measurement& m) {
           return m.fairness && m.fairness->probed_starved_threads != 0U;
         });
}

std::optional<std::string> RunSummary::why_incomplete() const {
  if (shards) {
    const std::string gaps = shards->gaps();
    return gaps.empty() ? std::nullopt : std::optional("run is incomplete: " + gaps);
  }
  const auto planned = parse_unsigned(text_at(header.scenario, "/measurements"));
  const std::uint64_t stored = measurements() + hidden_measurements;
  if (planned && stored < *planned) {
    return fmt::format("run is incomplete, with {} of {}{} measurements; --resume completes it", stored,
                       precision() ? "at least " : "", *planned);
  }
  const auto whole_budget = parse_unsigned(text_at(header.scenario, "/budget_ns"));
  const bool has_budget_left = took_ns < of_shard("budget_ns").value_or(whole_budget.value_or(0));
  const auto wants_more = [&](const CellSummary& cell) { return falls_short(cell); };
  if (has_budget_left && stored < most_measurements && std::ranges::any_of(cells, wants_more))
    return "run is incomplete, with part of its budget unspent; --resume completes it";
  return std::nullopt;
}

std::optional<std::uint64_t> RunSummary::of_shard(const std::string& field) const {
  return parse_unsigned(text_at(header.scenario, ("/shard/" + field).c_str()));
}

bool RunSummary::is_finished() const {
  return !why_incomplete() && worst_cases.size() >= of_shard("checks").value_or(0);
}

std::optional<double> RunSummary::precision() const {
  const auto stored = header.scenario.find("precision");
  return stored != header.scenario.end() && stored->is_number() ? std::optional(stored->get<double>())
                                                                : std::nullopt;
}

bool RunSummary::falls_short(const CellSummary& cell) const {
  const auto wanted = precision();
  return wanted && cell.has_throughput() && !is_precise_enough(cell.throughputs(), *wanted);
}

std::vector<Group> RunSummary::groups() const {
  std::vector<Group> groups;
  for (auto first = cells.begin(); first != cells.end();) {
    const auto end = std::find_if(first, cells.end(), [&](const CellSummary& cell) {
      return cell.key.conditions != first->key.conditions || cell.key.threads != first->key.threads;
    });
    groups.emplace_back(&*first, static_cast<std::size_t>(end - first));
    first = end;
  }
  return groups;
}

std::uint64_t RunSummary::measurements() const {
  std::uint64_t count = 0;
  for (const CellSummary& cell : cells) count += cell.repetitions.size();
  return count;
}

bool RunSummary::any_failure() const {
  return std::ranges::any_of(cells, [](const CellSummary& cell) { return is_failure(cell.status()); }) ||
         std::ranges::any_of(worst_cases,
                             [](const WorstCase& worst) { return !worst.broken_claims.empty(); });
}

std::filesystem::path results_file_of(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored) ? path / results_file_name : path;
}

RunSummary summarise(const std::filesystem::path& path, const MeasurementViewer& on_measurement) {
  RunSummary run{.file = results_file_of(path)};
  std::map<CellKey, CellSummary> cells;
  double shortest_ns = 0;
  const auto take_header = [&](const RunHeader& header) {
    run.header = header;
    shortest_ns = shortest_time_of(header);
  };
  const auto add_measurement = [&](Measurement m) {
    if (on_measurement) on_measurement(run.header, m);
    CellSummary& cell = cells[m.cell];
    if (run.precision()) cell.stopping = Stopping::automatic;
    run.took_ns += m.took_ns.value_or(0);
    add_repetition(cell, std::move(m), shortest_ns);
  };
  const FileRead read = read_results(
      run.file, {.header = take_header,
                 .measurement = add_measurement,
                 .worst_case = [&](const WorstCase& worst) { add_worst_case(run.worst_cases, worst); }});
  if (!read.header) refuse("{}:1: the file holds no whole record", run.file.string());
  run.torn_line = read.torn_line;
  for (auto& entry : cells) run.cells.push_back(std::move(entry.second));
  order_by_lock(run);
  settle_worst_cases(run);
  return run;
}

std::string text_at(const Json& json, const char* pointer) {
  const Json::json_pointer at(pointer);
  if (!json.contains(at) || json[at].is_null()) return "unknown";
  return json[at].is_string() ? json[at].get<std::string>() : to_text(json[at]);
}

}  // namespace lockbench
