#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "exports.hpp"
#include "harness/support/text.hpp"

namespace lockbench {
namespace {

// A spreadsheet takes a leading apostrophe to mean text. Quotes alone do not stop a formula.
std::string csv_text(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  const bool is_formula =
      first != std::string::npos && std::string_view("=+-@").find(text[first]) != std::string::npos;
  // Through JSON, which replaces any bytes of a path that are not UTF-8.
  const auto valid = Json::parse(to_text(text)).get<std::string>();
  std::vector<std::string> lines = split(valid, '\n');
  for (std::string& line : lines) line = replace_all(printable(line), "\"", "\"\"");
  return fmt::format("\"{}{}\"", is_formula || text.starts_with('\n') ? "'" : "", fmt::join(lines, "\n"));
}

std::string csv_field(const Json& value) {
  if (value.is_null()) return "";
  return value.is_string() ? csv_text(value.get<std::string>()) : to_text(value);
}

void add_latency_columns(Json& row, const std::string& stem, const std::optional<Histogram>& latency) {
  for (const auto& [name, fraction] : {std::pair{"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1.0}}) {
    row[fmt::format("{}_{}_ns", stem, name)] = latency ? Json(latency->percentile(fraction)) : Json();
  }
}

void add_sampled_columns(Json& row, const Measurement& m) {
  const Sampled sampled = m.sampled.value_or(Sampled{});
  const auto if_sampled = [&](const Json& value) { return m.sampled ? value : Json(); };
  row.update({{"sampled_every", if_sampled(sampled.every)},
              {"sampled_count", if_sampled(sampled.count)},
              {"sampled_clock_ns", if_sampled(sampled.clock_ns)}});
  for (const auto& [call, times] :
       {std::pair{"acquire", &sampled.acquire_ns}, {"release", &sampled.release_ns}}) {
    const SampledTimes known = times->value_or(SampledTimes{});
    Latency latency;
    latency.add(known.histogram, sampled.every);
    for (const auto& [name, fraction] : {std::pair{"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}})
      row[fmt::format("sampled_{}_{}_ns", call, name)] =
          latency.reaches(fraction) ? Json(known.histogram.percentile(fraction)) : Json();
    row[fmt::format("sampled_{}_max_ns", call)] = *times ? Json(known.histogram.max()) : Json();
    row[fmt::format("sampled_{}_mean_ns", call)] = *times ? Json(known.mean) : Json();
  }
  const auto law = littles_law(m);
  row["littles_law_fits"] = law ? Json(law->fits()) : Json();
}

void add_role_columns(Json& row, const std::string& name, const std::optional<RoleFigures>& figures) {
  const RoleFigures role = figures.value_or(RoleFigures{});
  const Sampled sampled = role.sampled.value_or(Sampled{});
  Latency wait;
  if (sampled.acquire_ns) wait.add(sampled.acquire_ns->histogram, sampled.every);
  row.update({{name + "_ops_per_second", role.ops_per_second},
              {name + "_sampled_acquire_p50_ns", wait.percentile(0.5)},
              {name + "_sampled_acquire_p99_ns", wait.percentile(0.99)},
              {name + "_acquire_max_ns", role.acquire_ns ? Json(role.acquire_ns->max()) : Json()},
              {name + "_from_arrival_p99_ns",
               role.from_arrival_ns ? Json(role.from_arrival_ns->histogram.percentile(0.99)) : Json()},
              {name + "_overtakes_max", role.overtakes ? Json(role.overtakes->histogram.max()) : Json()},
              {name + "_jain", role.fairness.value_or(Fairness{}).jain},
              {name + "_starved_threads", role.fairness.value_or(Fairness{}).starved_threads}});
}

void add_workload_columns(Json& row, const Measurement& m) {
  const auto& waits = m.from_arrival_ns;
  add_latency_columns(row, "from_arrival", waits ? std::optional(waits->histogram) : std::nullopt);
  row.update({{"from_arrival_mean_ns", waits ? Json(waits->mean) : Json()},
              {"offered_arrivals", m.offered_arrivals},
              {"unserved_arrivals", m.unserved_arrivals},
              {"saturated", m.unserved_arrivals ? Json(m.is_saturated()) : Json()},
              {"bytes_per_lock", m.bytes_per_lock}});
  add_role_columns(row, "reader", m.roles ? m.roles->reader : std::nullopt);
  add_role_columns(row, "writer", m.roles ? m.roles->writer : std::nullopt);
}

Json csv_row(const std::filesystem::path& file, const RunHeader& header, const Measurement& m) {
  Json row = record_of(m.cell);
  row.update({{"repetition", m.repetition},
              {"oversubscribed", m.oversubscribed},
              {"status", name_of(m.status)},
              {"reason", m.reason},
              {"ops_per_second", m.ops_per_second},
              {"probed_ops_per_second", m.probed_ops_per_second}});
  add_latency_columns(row, "acquire", m.acquire_ns);
  add_latency_columns(row, "release", m.release_ns);
  const Overtakes overtakes = m.overtakes.value_or(Overtakes{});
  const auto counted = [&](const Json& value) { return m.overtakes ? value : Json(); };
  const Fairness fairness = m.fairness.value_or(Fairness{});
  row.update({{"overtakes_counted_from", counted(overtakes.counted_from)},
              {"overtakes_max", counted(overtakes.histogram.max())},
              {"overtakes_reference", counted(overtakes.reference)},
              {"overtakes_claimed", overtakes.claimed},
              {"overtakes_from_call_max", counted(overtakes.from_call_max)},
              {"overtakes_during_release_max", counted(overtakes.during_release_max)},
              {"jain", fairness.jain},
              {"max_min_ratio", fairness.max_min_ratio},
              {"starved_threads", fairness.starved_threads},
              {"probed_starved_threads", fairness.probed_starved_threads},
              {"longest_streak", fairness.longest_streak},
              {"handovers", fairness.handovers},
              {"cross_node_handovers", fairness.cross_node_handovers},
              {"achieved_hold_ns", m.achieved_hold_ns},
              {"achieved_think_ns", m.achieved_think_ns},
              {"trace_dropped", m.trace.value_or(StoredTrace{}).dropped},
              {"cell", benchmark_name(m.cell)},
              {"scenario", text_at(header.scenario, "/name")},
              {"host", text_at(header.machine, "/host")},
              {"started", header.started},
              {"file", file.string()},
              {"scaled_counters", fmt::format("{}", fmt::join(m.scaled_counters, " "))}});
  add_sampled_columns(row, m);
  for_each_key([&](const auto& key) {
    if (key.standing != Standing::later) return;
    row.erase(key.field());
    row[key.field()] = json_of_value(m.cell.conditions.*key.member);
  });
  add_workload_columns(row, m);
  return row;
}

}  // namespace

void CsvReport::add(const std::filesystem::path& file, const RunHeader& header,
                    const Measurement& measurement) {
  Row& row = rows_.emplace_back();
  for (const Json& value : csv_row(file, header, measurement)) row.fields += csv_field(value) + ",";
  row.fields.pop_back();
  if (measurement.counters) row.counters = *measurement.counters;
}

std::string CsvReport::text() const {
  std::set<std::string> counters;
  for (const Row& row : rows_) {
    for (const auto& counter : row.counters) counters.insert(counter.first);
  }
  std::string text;
  const Json columns = csv_row({}, {}, {});
  for (const auto& column : columns.items()) text += (text.empty() ? "" : ",") + column.key();
  for (const std::string& name : counters) text += "," + csv_text("counter_" + name);
  text += "\n";
  for (const Row& row : rows_) {
    text += row.fields;
    for (const std::string& name : counters)
      text += "," + (row.counters.contains(name) ? csv_field(row.counters.at(name)) : "");
    text += "\n";
  }
  return text;
}

}  // namespace lockbench
