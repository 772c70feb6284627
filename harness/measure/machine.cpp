#include "machine.hpp"

#include <fmt/format.h>
#include <sys/utsname.h>

#include <set>

#include "harness/support/files.hpp"
#include "harness/support/units.hpp"
#include "harness/topology/cpu_quota.hpp"

namespace lockbench {
namespace {

std::optional<std::string> governor_of(const std::vector<Cpu>& cpus) {
  std::set<std::string> governors;
  for (const Cpu& cpu : cpus) {
    const auto file = fmt::format("/sys/devices/system/cpu/cpu{}/cpufreq/scaling_governor", cpu.number);
    if (const auto governor = read_system_file(file)) governors.insert(*governor);
  }
  if (governors.empty()) return std::nullopt;
  return fmt::format("{}", fmt::join(governors, ","));
}

}  // namespace

Json describe_machine(const Topology& topology, const std::vector<Cpu>& cpus, const Clock& clock) {
  utsname system{};
  ::uname(&system);
  const Shape shape = shape_of(cpus);
  Json machine{{"host", system.nodename},
               {"kernel", system.release},
               {"architecture", system.machine},
               {"cpu", topology.cpu_model()},
               {"topology",
                {{"packages", shape.packages},
                 {"numa_nodes", shape.nodes},
                 {"cores", shape.cores},
                 {"cpus", shape.cpus},
                 {"cpu_list", format_cpu_list(numbers_of(cpus))}}},
               {"governor", governor_of(cpus)},
               {"cpu_quota", cpu_quota()},
               {"clock",
                {{"name", clock.name()},
                 {"cost_ns", clock.quality().cost_ns},
                 {"resolution_ns", clock.quality().resolution_ns}}},
               {"not_measured", Json::object()}};
  if (machine["cpu"].is_null()) machine["not_measured"]["cpu"] = "hwloc knows no model name";
  if (machine["governor"].is_null()) machine["not_measured"]["governor"] = "the kernel has no cpufreq driver";
  return machine;
}

std::vector<std::string> machine_warnings(const std::vector<Cpu>& cpus, const Clock& clock) {
  std::vector<std::string> warnings;
  if (const auto quota = cpu_quota(); quota && *quota < static_cast<double>(cpus.size())) {
    warnings.push_back(fmt::format(
        "a cgroup CPU quota allows {:.3g} of the {} CPUs, and all threads stop when it is spent; lift it, or "
        "use a cpuset instead",
        *quota, cpus.size()));
  }
  if (const auto warning = clock.warning()) warnings.push_back(*warning);
  return warnings;
}

}  // namespace lockbench
