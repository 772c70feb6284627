#pragma once

#include <cstdint>
#include <vector>

#include "harness/conditions/choices.hpp"
#include "topology.hpp"

namespace lockbench {

// The CPU of each thread, wrapping round if they run out; empty for Placement::none.
// `cpus` is in hwloc's order and not empty.
std::vector<Cpu> place(const std::vector<Cpu>& cpus, Placement placement, std::size_t threads);

// The index by which a lock knows each thread, and so its leaf in a tournament tree. `placed` is from
// place(). In a lock with room for more, `topology` packs the threads together and `interleaved` spreads
// them.
std::vector<std::uint32_t> slots_for(const std::vector<Cpu>& cpus, const std::vector<Cpu>& placed,
                                     Slots slots, std::size_t threads, std::size_t capacity = 0);

// The CPUs to keep helpers on: those on cores that are not in use, or else any not in use, or else all.
std::vector<unsigned> spare_cpus(const std::vector<Cpu>& cpus, const std::vector<Cpu>& used);

}  // namespace lockbench
