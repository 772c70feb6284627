// Runs over the registry, so a new lock is checked against its claims with no edit here.
#include "checking.hpp"

BOOST_AUTO_TEST_SUITE(claims_test)
using namespace lockbench;
using namespace lockbench::testing;

namespace {

template <class Visit>
void for_each_real_lock(Visit visit) {
  for (const LockInfo& lock : built_in_locks().locks()) {
    if (!lock.checked || lock.has(LOCKBENCH_CONTROL)) continue;
    for (const std::uint32_t threads : {2, 3}) {
      BOOST_TEST_CONTEXT(lock.name << " with " << threads << " threads") {
        visit(lock, CheckOptions{.threads = threads});
      }
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_CASE(every_lock_keeps_its_claims_with_and_without_the_reduction) {
  for_each_real_lock([](const LockInfo& lock, CheckOptions options) {
    const Json reduced = checked(lock, options);
    BOOST_TEST((exit_status_of(reduced) == Exit::fine), verdicts(reduced));
    options.reduce = false;
    const Json whole = checked(lock, options);
    BOOST_TEST(verdicts(whole) == verdicts(reduced));
    BOOST_TEST(whole["states"] >= reduced["states"]);
  });
}

BOOST_AUTO_TEST_CASE(every_lock_has_the_fences_that_tso_needs) {
  for_each_real_lock([](const LockInfo& lock, CheckOptions options) {
    options.memory = MemoryModel::tso;
    BOOST_TEST(verdicts(checked(lock, options)) == "yy----");
  });
}

BOOST_AUTO_TEST_CASE(the_reduction_merges_states_and_changes_no_verdict_at_four_threads) {
  for (const char* name : {"fair-tree", "peterson-tree", "filter"}) {
    const Json reduced = checked(built_in(name), {.threads = 4});
    const Json whole = checked(built_in(name), {.threads = 4, .reduce = false});
    BOOST_TEST(verdicts(whole) == verdicts(reduced));
    BOOST_TEST(whole["states"] > reduced["states"]);
  }
}

BOOST_AUTO_TEST_SUITE_END()
