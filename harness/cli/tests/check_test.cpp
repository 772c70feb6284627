#include "harness/testing/expect.hpp"
#include "harness/testing/program.hpp"

BOOST_AUTO_TEST_SUITE(check_test)
using namespace lockbench::testing;

BOOST_AUTO_TEST_CASE(json_has_the_promised_fields) {
  const Finished run = run_lockbench({"check", "fair-tree", "--threads", "3", "--json"});
  BOOST_TEST(run.status == 0);
  const auto check = run.json();
  BOOST_TEST(check["lock"] == "fair-tree");
  BOOST_TEST(check["threads"] == 3);
  BOOST_TEST(check["memory"] == "sc");
  BOOST_TEST(check["states"] > 1000);
  for (const char* key : {"exhaustive", "mutual_exclusion", "deadlock_free", "can_always_request",
                          "starvation_free", "starvation_free_weak_fairness"}) {
    BOOST_TEST(check[key] == true, key);
  }
  BOOST_TEST(check["release_completes_weak_fairness"] == false);
  BOOST_TEST(check["overtakes"]["unbounded"] == false);
  BOOST_TEST(check["overtakes"]["max"] == 4);
  BOOST_TEST(check["overtakes"]["per_thread"].dump() == "[4,4,2]");
}

BOOST_AUTO_TEST_CASE(a_witness_has_a_column_for_each_thread_and_shows_its_loop) {
  const std::string out = run_lockbench({"check", "peterson-tree", "--threads", "3"}).out;
  BOOST_TEST(
      has(out, "\n  flag[1][0] := true (request)\n  (stops before wait[1])\n  ---- repeat for ever ----\n"));
  BOOST_TEST(has(out, "\n" + std::string(66, ' ') + "ENTER\n"));
}

BOOST_AUTO_TEST_CASE(the_exit_status_tells_the_outcome) {
  const auto status = [](const Words& words) {
    return run_lockbench(Words{"check", "--threads", "2"} + words).status;
  };
  BOOST_TEST(status({"broken-no-fence", "--memory", "sc"}) == 0);
  BOOST_TEST(status({"broken-no-fence", "--memory", "tso"}) == 1);
  BOOST_TEST(status({"broken-false-claim"}) == 1);
  BOOST_TEST(status({"std-mutex"}) == 2);
  BOOST_TEST(status({"ticket", "--max-states", "5"}) == 3);
}

BOOST_AUTO_TEST_CASE(bad_flags_are_refused_by_name) {
  for (const auto& [words, cause] : {std::pair{Words{"ticket"}, "--threads"},
                                     {{"ticket", "--threads", "0"}, "--threads"},
                                     {{"tiket", "--threads", "2"}, "ticket"},
                                     {{"ticket", "--threads", "2", "--memory", "arm"}, "tso"},
                                     {{"ticket", "--threads", "2", "--max-memory", "lots"}, "--max-memory"},
                                     {{"ticket", "--threads", "2", "--buffer", "2"}, "needs --memory tso"}}) {
    const Finished run = run_lockbench(Words{"check"} + words);
    BOOST_TEST(run.status == 2);
    BOOST_TEST(has(run.err, cause));
  }
}

BOOST_AUTO_TEST_CASE(wrong_orderings_fail_a_plain_check_and_a_run_and_show_in_its_report) {
  const Finished check = run_lockbench({"check", "broken-relaxed-unlock", "--threads", "2", "--json"});
  BOOST_TEST(check.status == 1);
  BOOST_TEST(check.json()["orderings"]["holds"] == false);
  BOOST_TEST(run_lockbench({"check", "broken-relaxed-unlock", "--threads", "2", "--memory", "sc"}).status ==
             0);
  BOOST_TEST(has(run_lockbench({"check", "tas", "--weaken"}).out, "test_and_set.hpp:"));
  const Scratch scratch;
  BOOST_TEST(run_lockbench(brief_run("broken-relaxed-unlock", "2", scratch / "r")).status == 1);
  BOOST_TEST(records_in(scratch / "r", "worst_case").at(0)["orderings"]["broken"][0] == "orders_data");
  BOOST_TEST(has(run_lockbench({"report", scratch / "r", "--format", "md"}).out, "| WRONG at N = 2 |"));
}

BOOST_AUTO_TEST_SUITE_END()
