// Scenarios with a `command`.
#include <boost/test/unit_test.hpp>
#include <csignal>

#include "harness/support/files.hpp"
#include "harness/support/text.hpp"
#include "harness/testing/expect.hpp"
#include "harness/testing/program.hpp"

BOOST_AUTO_TEST_SUITE(slow_program_test)
using namespace lockbench;
using namespace lockbench::testing;

struct Programs {
  Words arguments(const char* verb, const Words& command, const std::string& keys) const {
    return {verb,
            scratch.write(
                "s.toml",
                fmt::format("locks = ['ticket', 'fair-tree']\nthreads = 2\nrepetitions = 1\ncommand = {}\n{}",
                            to_text(command), keys))};
  }
  [[nodiscard]] Finished run(const Words& command, const std::string& keys = "",
                             const Words& flags = {}) const {
    return run_lockbench(arguments("run", command, keys) + Words{"--out", out} + flags);
  }
  [[nodiscard]] std::map<std::string, Json> by_lock() const {
    std::map<std::string, Json> records;
    for (const Json& record : records_in(out)) records[record["lock"]] = record;
    return records;
  }

  Scratch scratch;
  std::string out = scratch / "out";
};

BOOST_FIXTURE_TEST_CASE(a_program_is_a_cell_like_any_other, Programs) {
  const Words command{LOCKBENCH_BUILD_DIR "/harness/guest", "counts"};
  const Finished first = run(command, "capacity = 4");
  BOOST_TEST_REQUIRE(first.status == 0, first.err);
  BOOST_TEST(has(first.out, " runs/s "));
  auto records = by_lock();
  BOOST_TEST(records.size() == 4U);
  BOOST_TEST(records["no-preload"]["not_measured"]["overtakes"] == "nothing was preloaded");
  BOOST_TEST(records["native"]["overtakes"]["counted_from"] == "call");
  BOOST_TEST(has(records["fair-tree"]["reason"].dump(), "fair-tree-deferred"));
  const Json& ticket = records["ticket"];
  BOOST_TEST(ticket["ops_per_second"].get<double>() * ticket["window_ns"].get<double>() == 1e9,
             boost::test_tools::tolerance(1e-9));
  BOOST_TEST((ticket["overtakes"]["claimed"] == 3 && ticket["program"]["through_lock"] == 8001));

  BOOST_TEST(run(command, "capacity = 4", {"--resume"}).status == 0);
  BOOST_TEST(records_in(out).size() == 4U);
  BOOST_TEST(has(run({"true"}, "capacity = 4", {"--resume"}).err, "different scenario"));
  BOOST_TEST(run_lockbench({"compare", out, out, "--json"}).json()["cells"].size() == 4U);
  for (const char* format : {"md", "csv", "gbench", "html"})
    BOOST_TEST(has(run_lockbench({"report", out, "--format", format, "--out", "-"}).out, "runs/s"));
}

BOOST_FIXTURE_TEST_CASE(the_metric_is_read_and_threads_are_pinned, Programs) {
  BOOST_TEST_REQUIRE(
      run({LOCKBENCH_BUILD_DIR "/harness/guest", "prints-cpus"}, "metric = 'allowed (\\d+)'\nunit = 'CPUs'")
          .status == 0);
  auto records = by_lock();
  BOOST_TEST(records["native"]["ops_per_second"] == 1);
  BOOST_TEST(records["no-preload"]["ops_per_second"] ==
             (records["native"]["oversubscribed"] == true ? 1 : 2));
  BOOST_TEST(records["native"]["unit"] == "CPUs");
}

BOOST_FIXTURE_TEST_CASE(a_failure_costs_one_record_and_leaves_no_process, Programs) {
  const std::string script =
      R"(setsid sleep 600 & echo $! >>"$0"; echo "gave up with $1" >&2; [ -n "$LD_PRELOAD" ] && exit 3; wait)";
  BOOST_TEST(run({"sh", "-c", script, scratch / "pids", "{threads}"}, "timeout = '3s'").status == 1);
  auto records = by_lock();
  BOOST_TEST(records["no-preload"]["status"] == "timeout");
  BOOST_TEST(records["ticket"]["reason"] ==
             "the program ended with exit status 3; the end of its stderr: gave up with 2");
  const Words pids = split(trim(read_file(scratch / "pids")), '\n');
  BOOST_TEST(pids.size() == 3U);
  for (const std::string& pid : pids) BOOST_TEST(!std::filesystem::exists("/proc/" + pid));
}

BOOST_FIXTURE_TEST_CASE(a_plan_runs_nothing_and_bad_keys_are_refused, Programs) {
  const Words command{"touch", scratch / "ran"};
  BOOST_TEST(run_lockbench(arguments("plan", command, "")).status == 0);
  BOOST_TEST(has(run(command, "hold = '1us'").err, "s.toml:5: hold does not apply"));
  BOOST_TEST(has(run(command, "metric = '('").err, "not a regular expression"));
  BOOST_TEST(has(run_lockbench({"plan", "--locks", "native"}).err, "needs the key `command`"));
  BOOST_TEST(has(run_lockbench({"plan", "--set", "command='ls -l'"}).err, "list of words"));
  BOOST_TEST(
      has(run_lockbench({"run", "db-bench", "--out", out}, [] { ::setenv("PATH", "/nowhere", 1); }).err,
          "rocksdb-tools"));
  BOOST_TEST(!std::filesystem::exists(scratch / "ran"));
  BOOST_TEST(run({"echo", "nothing"}, "metric = '\\d+'").status == 1);
  BOOST_TEST(has(by_lock()["native"]["reason"].dump(), "stdout: nothing"));
}

BOOST_AUTO_TEST_SUITE_END()
