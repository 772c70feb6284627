#include <sched.h>

#include <map>

#include "harness/support/files.hpp"
#include "harness/testing/expect.hpp"
#include "harness/testing/program.hpp"
#include "harness/topology/topology.hpp"

BOOST_AUTO_TEST_SUITE(run_test)
using namespace lockbench;
using namespace testing;

BOOST_AUTO_TEST_CASE(each_failure_is_one_record_and_the_rest_still_runs) {
  const Scratch scratch;
  const Finished run = run_lockbench(
      {"run", "--locks", "broken-hang,broken-crash,broken-no-exclusion,broken-false-claim,null,ticket",
       "--threads", "4", "--duration", "400ms", "--repetitions", "1", "--set", "hold=2us", "--set", "think=0",
       "--out", scratch / "r"});
  BOOST_TEST(run.status == 1);
  Json statuses;
  for (const Json& record : records_in(scratch / "r")) {
    statuses[record["lock"].get<std::string>()] = record["status"];
    if (record["status"] == "timeout") BOOST_TEST(record["ops_per_second"].is_null());
  }
  const std::map<std::string, std::string> expected{{"broken-hang", "timeout"},
                                                    {"broken-crash", "crashed"},
                                                    {"broken-no-exclusion", "violation"},
                                                    {"broken-false-claim", "violation"},
                                                    {"null", "ok"},
                                                    {"ticket", "ok"}};
  for (const auto& item : expected) BOOST_TEST(statuses[item.first] == item.second, item.first);
  BOOST_TEST(has(run.out, "FAILED: hang"));
}

BOOST_AUTO_TEST_CASE(a_record_has_every_field_of_the_contract) {
  const Scratch scratch;
  BOOST_REQUIRE_EQUAL(
      run_lockbench(brief_run("ticket", "2", scratch / "r") + Words{"--set", "wait=yield"}).status, 0);
  const Json record = records_in(scratch / "r").at(0);
  for (const char* field : {"/lock",
                            "/threads",
                            "/placement",
                            "/hold_ns",
                            "/think_ns",
                            "/repetition",
                            "/oversubscribed",
                            "/status",
                            "/ops_per_second",
                            "/probed_ops_per_second",
                            "/per_thread/1/cpu",
                            "/per_thread/1/numa_node",
                            "/per_thread/1/acquisitions",
                            "/acquire_ns/p50",
                            "/acquire_ns/p99",
                            "/acquire_ns/p999",
                            "/acquire_ns/max",
                            "/release_ns/histogram",
                            "/overtakes/counted_from",
                            "/overtakes/max",
                            "/overtakes/reference",
                            "/overtakes/ratio",
                            "/overtakes/claimed",
                            "/overtakes/histogram",
                            "/overtakes/from_call_max",
                            "/overtakes/during_release_max",
                            "/fairness/jain",
                            "/fairness/max_min_ratio",
                            "/fairness/starved_threads",
                            "/fairness/longest_streak",
                            "/fairness/cross_node_handovers",
                            "/counters"}) {
    BOOST_TEST(record.contains(Json::json_pointer(field)), field);
  }
  BOOST_TEST(records_in(scratch / "r", "run").at(0)["machine"]["clock"]["resolution_ns"] > 0);
}

BOOST_AUTO_TEST_CASE(under_taskset_everything_runs_on_the_one_allowed_cpu) {
  const Scratch scratch;
  const unsigned cpu = Topology::this_machine().cpus().back().number;
  const Finished run = run_command(Words{"taskset", "-c", std::to_string(cpu), LOCKBENCH_PROGRAM} +
                                   brief_run("fair-tree,filter,ticket,std-mutex", "cpus,16", scratch / "r"));
  BOOST_TEST(run.status == 0, run.err);
  BOOST_TEST(records_in(scratch / "r").size() == 8U);
  for (const Json& record : records_in(scratch / "r")) {
    BOOST_TEST(record["oversubscribed"] == (record["threads"] == 16));
    for (const Json& thread : record["per_thread"]) BOOST_TEST(thread["cpu"] == cpu);
  }
}

BOOST_AUTO_TEST_CASE(spinning_on_too_few_cpus_still_ends) {
  const Scratch scratch;
  const Words run = brief_run("fair-tree", "8x", scratch / "r") + Words{"--set", "wait=spin"};
  BOOST_TEST(run_lockbench(run).status == 0);
}

BOOST_AUTO_TEST_CASE(a_made_up_topology_is_refused_for_running) {
  const Scratch scratch;
  const Finished run = run_lockbench(brief_run("ticket", "1", scratch / "r"),
                                     [] { ::setenv("HWLOC_SYNTHETIC", "package:2 core:2 pu:1", 1); });
  BOOST_TEST(run.status == 2);
  BOOST_TEST(has(run.err, "HWLOC_SYNTHETIC"));
  BOOST_TEST(!std::filesystem::exists(scratch / "r"));
}

BOOST_AUTO_TEST_CASE(plan_shows_another_machine) {
  const Json plan = run_lockbench({"plan", "--locks", "ticket", "--threads", "4", "--topology",
                                   "package:2 core:4 pu:2", "--json"})
                        .json();
  BOOST_TEST(plan["cells"][0]["cpus"] == Json::parse("[0,8,2,10]"));
  BOOST_TEST(plan["estimated_seconds"] > 0);
}

BOOST_AUTO_TEST_CASE(bad_input_exits_with_2_and_the_nearest_word) {
  const Scratch scratch;
  const std::string file = scratch.write("s.toml", "threads = 1\nlocks = [\"tickit\"]\n");
  const std::vector<std::pair<Words, std::string>> cases{{{"run", file}, "s.toml:2"},
                                                         {{"run", file}, "\"ticket\""},
                                                         {{"rnu"}, "\"run\""},
                                                         {{"plan", "--treads", "2"}, "--threads"},
                                                         {{"run", "--resume"}, "--out"}};
  for (const auto& item : cases) {
    const Finished run = run_lockbench(item.first);
    BOOST_TEST(run.status == 2);
    BOOST_TEST(has(run.err, item.second));
    BOOST_TEST(run.out.empty());
  }
}

BOOST_AUTO_TEST_SUITE_END()
