#include "harness/report/possible.hpp"
#include "harness/report/wording.hpp"
#include "harness/results/worst_case.hpp"
#include "harness/testing/expect.hpp"
#include "samples.hpp"

BOOST_AUTO_TEST_SUITE(worst_cases_test)
using namespace lockbench;
using namespace testing;

BOOST_AUTO_TEST_CASE(what_was_observed_raises_a_lower_bound_of_that_lock_and_size_alone) {
  std::vector records =
      repeated("low", {1}) + repeated("high", {1}) + repeated("exact", {1}) + repeated("unmarked", {1});
  records.back().overtakes->counted_from = "call";
  RunSummary run = summary_of(records);  // each observed 3, at N = 4
  run.worst_cases = {{"low", 8, {.at_least = 1}},
                     {"low", 4, {.at_least = 1}},
                     {"high", 4, {.at_least = 5}},
                     {"exact", 4, {false, 6}},
                     {"unmarked", 4}};
  settle_worst_cases(run);
  std::string text;
  for (const WorstCase& worst : run.worst_cases)
    text += fmt::format("{} {} {}; ", worst.lock, worst.threads, worst.overtakes.at_least.value_or(0));
  BOOST_TEST(text == "exact 4 0; high 4 5; low 4 3; unmarked 4 0; low 8 1; ");
}

BOOST_AUTO_TEST_CASE(orderings_at_more_threads_count_and_a_fault_is_never_lost) {
  WorstCase known;
  const auto after = [&](std::uint32_t threads, std::optional<bool> holds) {
    improve(known, {.orderings = Orderings{.threads = threads, .holds = holds}});
    return orderings_text(known);
  };
  BOOST_TEST(after(2, true) == "hold at N = 2");
  BOOST_TEST(after(3, std::nullopt) == "hold at N = 2");
  BOOST_TEST(after(3, true) == "hold at N = 3");
  BOOST_TEST(after(2, false) == "WRONG at N = 2");
  BOOST_TEST(after(3, true) == "WRONG at N = 2");
}

BOOST_AUTO_TEST_CASE(the_command_for_a_refuted_claim_repeats_the_runs_check) {
  RunSummary run = summary_of(repeated("mine", {1}));
  run.header.plugins = {{"other.so", "", {"other"}}, {"my lock.so", "", {"mine"}}};
  run.worst_cases = {
      {.lock = "mine", .threads = 6, .overtakes = {.at_least = 9}, .broken_claims = {"overtakes"}}};
  BOOST_TEST(has(broken_in_checks(run).at(0), "check mine --threads 6 --plugin 'my lock.so' --search"));
  run.worst_cases[0].parameters = {{"limit", 2}};
  run.worst_cases[0].numa_nodes = 1;
  BOOST_TEST(has(broken_in_checks(run).at(0), "'my lock.so' --param limit=2 --nodes 1 --search"));
}

BOOST_AUTO_TEST_SUITE_END()
