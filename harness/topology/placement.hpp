#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "topology.hpp"

namespace lockbench {

enum class Placement { compact, scatter, smt, none };
inline constexpr std::array<std::string_view, 4> placement_names{"compact", "scatter", "smt", "none"};

inline std::string_view name_of(Placement placement) {
  return placement_names[static_cast<std::size_t>(placement)];
}

// The CPU of each thread, wrapping round if they run out; empty for Placement::none.
// `cpus` is in hwloc's order and not empty.
std::vector<Cpu> place(const std::vector<Cpu>& cpus, Placement placement, std::size_t threads);

enum class Slots { topology, interleaved };
inline constexpr std::array<std::string_view, 2> slots_names{"topology", "interleaved"};

inline std::string_view name_of(Slots slots) { return slots_names[static_cast<std::size_t>(slots)]; }

// The index by which a lock knows each thread, and so its leaf in a tournament tree. `placed` is from
// place().
std::vector<std::uint32_t> slots_for(const std::vector<Cpu>& cpus, const std::vector<Cpu>& placed,
                                     Slots slots, std::size_t threads);

// The CPUs to keep helpers on: those on cores that are not in use, or else any not in use, or else all.
std::vector<unsigned> spare_cpus(const std::vector<Cpu>& cpus, const std::vector<Cpu>& used);

}  // namespace lockbench
