#include <algorithm>
#include <lockbench/api/about.hpp>
#include <lockbench/api/builtin.hpp>

#include "commands.hpp"
#include "harness/registry/kernel_locks.hpp"
#include "harness/support/json.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "inputs.hpp"

namespace lockbench {
namespace {

// A claim is a function. Without a formula, this names the ones that people know.
std::string claim_text(const LockInfo& lock, Role role = Role::writer) {
  if (role == Role::writer && lock.overtake_bound != nullptr && !lock.overtake_formula.empty())
    return lock.overtake_formula;
  constexpr std::array<std::uint32_t, 6> samples{2, 3, 4, 5, 8, 64};
  const auto is = [&](auto bound) {
    return std::ranges::all_of(samples, [&](std::uint32_t n) {
      return !lock.takes(n) || lock.claimed_overtakes(n, role) == bound(n);
    });
  };
  if (is(fifo_bound)) return "N-1";
  if (is(one_writer_bound)) return "1";
  if (is(paper_bound)) return "(N-1)(N-2)";
  if (is([](std::uint32_t n) { return 2 * fifo_bound(n); })) return "2(N-1)";
  const std::uint32_t threads = std::min(8U, lock.max_threads.value_or(8));
  const auto claimed = lock.claimed_overtakes(threads, role);
  return claimed ? fmt::format("{} at N={}", *claimed, threads) : "none";
}

Json listed(const LockInfo& lock) {
  const auto text = [](const std::string& value) { return value.empty() ? Json() : Json(value); };
  Json parameters = Json::array();
  for (const auto& p : lock.parameters) {
    parameters.push_back({{"name", p.name},
                          {"description", text(p.description != nullptr ? p.description : "")},
                          {"default", p.initial},
                          {"least", p.least},
                          {"most", p.most}});
  }
  return {{"name", lock.name},
          {"family", lock.family},
          {"description", lock.description},
          {"checkable", lock.checked.has_value()},
          {"in_kernel", lock.in_kernel.has_value()},
          {"has_readers", lock.has_readers()},
          {"has_try_lock", lock.bare.try_lock != nullptr},
          {"control", lock.has(LOCKBENCH_CONTROL)},
          {"source", text(lock.source)},
          {"request_step", text(lock.request_step)},
          {"overtakes_counted_from", lock.probed ? "request" : "call"},
          {"claims",
           {{"mutual_exclusion", !lock.has(LOCKBENCH_CLAIMS_NO_EXCLUSION)},
            {"overtakes", claim_text(lock)},
            {"reader_overtakes", lock.has_readers() ? Json(claim_text(lock, Role::reader)) : Json()},
            {"starvation_free", lock.has(LOCKBENCH_CLAIMS_STARVATION_FREE)},
            {"starvation_free_weak_fairness", lock.has(LOCKBENCH_CLAIMS_STARVATION_FREE_IF_FAIR)},
            {"release_completes_weak_fairness", lock.has(LOCKBENCH_CLAIMS_RELEASE_COMPLETES)}}},
          {"max_threads", lock.max_threads},
          {"numa_aware", lock.has(LOCKBENCH_NUMA_AWARE)},
          {"only_spins", lock.has(LOCKBENCH_ONLY_SPINS)},
          {"finite_state", lock.checked ? Json(!lock.has(LOCKBENCH_ENDLESS_STATE)) : Json()},
          {"parameters", parameters},
          {"plugin", text(lock.plugin)}};
}

std::string list_row(const std::string& name, const std::string& family, const std::string& claim,
                     const std::string& description) {
  const std::string start = fmt::format("{:<19} {:<12} {:<11} ", name, family, claim);
  return paragraph(start + description, std::string(45, ' '));
}

}  // namespace

Exit execute(const ListArguments& arguments) {
  const Registry registry = registry_with(arguments.plugins);
  if (arguments.json) {
    Json locks = Json::array();
    for (const LockInfo& lock : registry.locks()) locks.push_back(listed(lock));
    print(to_text(locks, 2) + "\n");
    return Exit::fine;
  }
  std::string text = list_row("lock", "family", "overtakes", "description");
  for (const LockInfo& lock : registry.locks()) {
    text += list_row(lock.name, lock.family, claim_text(lock), lock.description);
    if (lock.has_readers()) text += list_row("", "  readers", claim_text(lock, Role::reader), "");
    for (const auto& p : lock.parameters) {
      text += list_row(
          "", "", "",
          fmt::format("{}={}: {}", p.name, p.initial, p.description != nullptr ? p.description : ""));
    }
  }
  for (const MissingLock& lock : missing_locks())
    text += list_row(lock.name, "", "", fmt::format("not built: needs {}", lock.package));
  if (kernel_locks().empty())
    text += list_row("linux-*", "linux", "", "the kernel's own: needs the module (see `doctor`)");
  text += "\nscenarios\n";
  for (const EmbeddedFile& file : shipped_scenarios()) {
    const Scenario scenario = parse_scenario(file.contents, file.name);
    text += paragraph(fmt::format("{:<19} {}", scenario.name, scenario.description), std::string(20, ' '));
  }
  print(text);
  return Exit::fine;
}

}  // namespace lockbench
