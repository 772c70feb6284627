#include "machine.hpp"

#include <sys/utsname.h>

#include <map>

#include "diagnosis.hpp"
#include "harness/registry/kernel_locks.hpp"
#include "harness/support/units.hpp"
#include "harness/topology/cpu_quota.hpp"

namespace lockbench {
namespace {

// How the built-in locks were compiled. Without LSE, Arm's compilers make each atomic a call that chooses.
#if defined(__ARM_FEATURE_ATOMICS)
constexpr const char* atomics = "lse";
#elif defined(__aarch64__)
constexpr const char* atomics = "outline";
#else
constexpr const char* atomics = "inline";
#endif

Json kinds_json(const std::vector<Cpu>& cpus) {
  std::map<unsigned, std::vector<unsigned>> kinds;
  for (const Cpu& cpu : cpus) {
    if (cpu.kind) kinds[*cpu.kind].push_back(cpu.number);
  }
  Json list = Json::array();
  for (const auto& kind : kinds)
    list.push_back({{"kind", kind.first}, {"cpus", format_cpu_list(kind.second)}});
  return list;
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
               {"cpu_kinds", kinds_json(cpus)},
               {"atomics", atomics},
               {"kernel_locks", kernel_traits()},
               {"governor", governor_of(cpus)},
               {"cpu_quota", cpu_quota()},
               {"clock",
                {{"name", clock.name()},
                 {"cost_ns", clock.quality().cost_ns},
                 {"resolution_ns", clock.quality().resolution_ns}}},
               {"not_measured", Json::object()}};
  if (machine["cpu"].is_null()) machine["not_measured"]["cpu"] = "hwloc knows no model name";
  if (machine["kernel_locks"].is_null())
    machine["not_measured"]["kernel_locks"] = "the kernel module is not loaded";
  if (machine["governor"].is_null()) machine["not_measured"]["governor"] = "the kernel has no cpufreq driver";
  return machine;
}

}  // namespace lockbench
