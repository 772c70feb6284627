#include "harness/torture/torture.hpp"

#include <algorithm>

#include "harness/registry/registry.hpp"
#include "harness/testing/expect.hpp"

BOOST_AUTO_TEST_SUITE(torture_test)
using namespace lockbench;
using namespace lockbench::testing;

namespace {

TortureTotals tortured(const LockInfo& lock, std::uint64_t milliseconds, std::uint64_t seed = 1) {
  const Topology topology = Topology::this_machine();
  const std::uint32_t threads =
      default_torture_threads(lock, std::min<std::size_t>(topology.cpus().size(), 4));
  return torture(lock, {threads, milliseconds * ns_per_ms, seed, 2, {{"handover_limit", 2}}}, topology);
}

// On a loaded machine, the threads may need many tries to meet.
TortureTotals first_failure(const char* name) {
  const Registry registry;
  TortureTotals totals;
  for (std::uint64_t seed = 1; seed <= 300 && totals.failures() == 0; ++seed)
    totals = tortured(registry.find(name), 400, seed);
  return totals;
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_real_lock_survives) {
  const Registry registry;
  for (const LockInfo* lock : registry.select("all")) {
    const TortureTotals totals = tortured(*lock, 150);
    BOOST_TEST(totals.failures() == 0U, lock->name << " " << totals.fatal.value_or(""));
    BOOST_TEST(std::ranges::min(totals.acquisitions) > 0U, lock->name);
  }
  BOOST_TEST(tortured(registry.find("null"), 100).failures() == 0U);
}

BOOST_AUTO_TEST_CASE(each_control_is_caught_for_its_own_fault) {
  BOOST_TEST(first_failure("broken-no-exclusion").intrusions > 0U);
  const TortureTotals false_claim = first_failure("broken-false-claim");
  BOOST_TEST(false_claim.broken_bounds > 0U);
  BOOST_TEST(false_claim.failures() == false_claim.broken_bounds);
  BOOST_TEST(has(first_failure("broken-hang").fatal.value_or(""), "hung"));
  const TortureTotals crashed = first_failure("broken-crash");
  BOOST_TEST(has(crashed.fatal.value_or(""), "crashed"));
  BOOST_TEST(std::ranges::max(crashed.acquisitions) == 2U);
}

// AddressSanitizer puts so many instructions between a store and a load that the store can always land first.
#ifndef __SANITIZE_ADDRESS__
BOOST_AUTO_TEST_CASE(a_missing_fence_is_caught_given_two_cpus) {
  if (Topology::this_machine().cpus().size() < 2) return;
  BOOST_TEST(first_failure("broken-no-fence").failures() > 0U);
}
#endif

BOOST_AUTO_TEST_CASE(threads_outnumber_cpus_unless_the_lock_only_spins) {
  const Registry registry;
  BOOST_TEST(default_torture_threads(registry.find("mcs"), 1) == 4U);
  BOOST_TEST(default_torture_threads(registry.find("mcs"), 48) == 96U);
  BOOST_TEST(default_torture_threads(registry.find("pthread-spin"), 48) == 48U);
}

BOOST_AUTO_TEST_SUITE_END()
