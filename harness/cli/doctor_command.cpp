#include "commands.hpp"
#include "harness/doctor/diagnosis.hpp"
#include "harness/doctor/line_transfer.hpp"
#include "harness/doctor/machine.hpp"
#include "harness/report/wording.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/units.hpp"

namespace lockbench {
namespace {

Json nodes_json(const Topology& topology) {
  Json nodes = Json::array();
  for (const unsigned node : topology.nodes()) {
    std::vector<Cpu> cpus = topology.cpus();
    std::erase_if(cpus, [&](const Cpu& cpu) { return cpu.node != node; });
    nodes.push_back({{"node", node}, {"cpus", format_cpu_list(numbers_of(cpus))}});
  }
  return nodes;
}

Json examine(const Topology& topology) {
  const Clock clock = Clock::of_this_machine();
  const std::vector<Diagnosis> diagnoses = diagnose(topology.cpus(), clock);
  Json json{{"machine", describe_machine(topology, topology.cpus(), clock)},
            {"nodes", nodes_json(topology)},
            {"cache_line_transfer", Json::array()},
            {"checks", Json::array()},
            {"warnings", Json::array()}};
  for (const Warning& warning : warnings_in(diagnoses)) json["warnings"].push_back(warning.text);
  for (const CpuPair& pair : pairs_by_distance(topology.cpus())) {
    const auto ns = line_transfer_ns(topology, pair);
    json["cache_line_transfer"].push_back(
        {{"distance", pair.distance},
         {"from", pair.from},
         {"to", pair.to},
         {"ns", ns},
         {"reason", ns ? Json() : Json("the two CPUs did not run at the same time")}});
  }
  for (const Diagnosis& diagnosis : diagnoses) {
    json["checks"].push_back(
        {{"name", diagnosis.name}, {"finding", diagnosis.finding}, {"remedy", diagnosis.remedy}});
  }
  return json;
}

std::string doctor_text(const Json& json) {
  const auto line = [](const std::string& mark, const std::string& name, const std::string& text) {
    return paragraph(fmt::format("{:<2}{:<24}{}", mark, name, text), std::string(26, ' '));
  };
  std::string text = paragraph(describe_machine_briefly(json["machine"]));
  for (const Json& node : json["nodes"]) {
    const std::string cpus = text_at(node, "/cpus");
    text += line("", "node " + text_at(node, "/node"), cpus.empty() ? "no usable CPUs" : "CPUs " + cpus);
  }
  text += "\nA cache line's trip one way, which is the least that a fair handover takes:\n";
  for (const Json& pair : json["cache_line_transfer"]) {
    text += line("", pair["distance"],
                 fmt::format("{} (CPU {} to {})",
                             pair["ns"].is_null() ? text_at(pair, "/reason") : rounded_duration(pair["ns"]),
                             text_at(pair, "/from"), text_at(pair, "/to")));
  }
  if (json["cache_line_transfer"].empty()) text += "  not measured: there is only one CPU\n";
  text += "\nWhat could spoil a run (! is stored with each run as a warning):\n";
  for (const Json& check : json["checks"]) {
    text += line(check["remedy"].is_null() ? "" : "!", check["name"], check["finding"]);
    if (!check["remedy"].is_null()) text += line("", "", "remedy: " + text_at(check, "/remedy"));
  }
  return text;
}

}  // namespace

Exit execute(const DoctorArguments& arguments) {
  const Json json = examine(Topology::this_machine());
  print(arguments.json ? to_text(json, 2) + "\n" : doctor_text(json));
  return Exit::fine;
}

}  // namespace lockbench
