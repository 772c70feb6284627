#include "placement.hpp"

#include <algorithm>
#include <map>

namespace lockbench {
namespace {

using Groups = std::vector<std::vector<Cpu>>;

// In order of first appearance.
template <class Key>
Groups group_by(const std::vector<Cpu>& cpus, Key Cpu::*key) {
  std::map<Key, std::size_t> index;
  Groups groups;
  for (const Cpu& cpu : cpus) {
    const auto [entry, is_new] = index.emplace(cpu.*key, groups.size());
    if (is_new) groups.emplace_back();
    groups[entry->second].push_back(cpu);
  }
  return groups;
}

// The first of each group, then the second of each that has one, and so on.
Groups rounds_of(const Groups& groups) {
  Groups rounds;
  for (const auto& group : groups) {
    if (rounds.size() < group.size()) rounds.resize(group.size());
    for (std::size_t i = 0; i < group.size(); ++i) rounds[i].push_back(group[i]);
  }
  return rounds;
}

std::vector<Cpu> joined(const Groups& groups) {
  std::vector<Cpu> cpus;
  for (const auto& group : groups) cpus.insert(cpus.end(), group.begin(), group.end());
  return cpus;
}

std::vector<Cpu> scattered(const std::vector<Cpu>& one_per_core) {
  Groups packages = group_by(one_per_core, &Cpu::package);
  for (auto& package : packages) package = joined(rounds_of(group_by(package, &Cpu::node)));
  return joined(rounds_of(packages));
}

std::vector<Cpu> placement_order(const std::vector<Cpu>& cpus, Placement placement) {
  if (placement == Placement::smt) return cpus;
  Groups smt_levels = rounds_of(group_by(cpus, &Cpu::core));
  if (placement == Placement::scatter) std::ranges::transform(smt_levels, smt_levels.begin(), scattered);
  return joined(smt_levels);
}

}  // namespace

std::vector<Cpu> place(const std::vector<Cpu>& cpus, Placement placement, std::size_t threads) {
  if (placement == Placement::none) return {};
  const std::vector<Cpu> order = placement_order(cpus, placement);
  std::vector<Cpu> placed(threads);
  for (std::size_t thread = 0; thread < threads; ++thread) placed[thread] = order[thread % order.size()];
  return placed;
}

}  // namespace lockbench
