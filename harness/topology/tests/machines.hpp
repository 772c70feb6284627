// Machines that no synthetic description gives directly, as hwloc XML.
#pragma once

#include <boost/test/unit_test.hpp>
#include <string>

#include "harness/support/units.hpp"
#include "harness/testing/scratch.hpp"
#include "harness/topology/bitmap.hpp"
#include "harness/topology/topology.hpp"

namespace lockbench::testing {

// The synthetic machine with only these CPUs and, if any are given, only these nodes.
inline std::string machine_xml(const std::string& synthetic, const std::string& cpus,
                               const std::string& nodes = "") {
  const Topology whole = Topology::described_by(synthetic);
  BOOST_REQUIRE(hwloc_topology_restrict(whole.hwloc(), Bitmap(parse_cpu_list(cpus)).get(), 0) == 0);
  if (!nodes.empty()) {
    BOOST_REQUIRE(hwloc_topology_restrict(whole.hwloc(), Bitmap(parse_cpu_list(nodes)).get(),
                                          HWLOC_RESTRICT_FLAG_BYNODESET) == 0);
  }
  char* buffer = nullptr;
  int size = 0;
  BOOST_REQUIRE(hwloc_topology_export_xmlbuffer(whole.hwloc(), &buffer, &size, 0) == 0);
  std::string xml(buffer);
  hwloc_free_xmlbuffer(whole.hwloc(), buffer);
  return xml;
}

inline Topology machine_of(const std::string& xml) {
  const Scratch scratch;
  return Topology::described_by(scratch.write("machine.xml", xml));
}

}  // namespace lockbench::testing
