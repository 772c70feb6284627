#include "harness/report/findings.hpp"

#include "harness/support/random.hpp"
#include "harness/testing/expect.hpp"
#include "samples.hpp"

BOOST_AUTO_TEST_SUITE(findings_test)
using namespace lockbench;
using namespace testing;

std::string ranking(const std::vector<Measurement>& records, std::size_t topic = 0) {
  const RunSummary run = summary_of(records);
  return rankings_of(run.groups().front()).at(topic).text;
}

BOOST_AUTO_TEST_CASE(a_winner_needs_repetitions_and_a_lead_beyond_the_noise) {
  BOOST_TEST(
      has(ranking(repeated("a", {100, 101, 99}) + repeated("b", {200, 203, 198})), "b is the fastest"));
  BOOST_TEST(has(ranking(repeated("a", {100, 150, 70}) + repeated("b", {120, 160, 80})), "No winner"));
  BOOST_TEST(has(ranking(repeated("a", {100, 101}) + repeated("b", {900, 901})), "too few repetitions"));
  // Clear of the runner-up, but not of an erratic third.
  BOOST_TEST(has(
      ranking(repeated("a", {100, 101, 99}) + repeated("b", {200, 203, 198}) + repeated("c", {10, 20, 900})),
      "b (200 ops/s) and c (20 ops/s) share the lead, within the noise. b is clearly ahead of a"));
  BOOST_TEST(has(ranking(repeated("a", {100, 101, 99}) + repeated("b", {200, 203, 198}), 2), "No winner"));
}

BOOST_AUTO_TEST_CASE(a_broken_lock_and_the_null_lock_win_nothing) {
  auto broken = repeated("broken", {900, 901, 902});
  broken.back().status = Status::violation;
  auto null = repeated("null", {990, 991, 992});
  for (Measurement& m : null) m.claims_exclusion = false;
  const auto records = broken + null + repeated("a", {100, 101, 99}) + repeated("b", {200, 203, 198});
  BOOST_TEST(has(ranking(records), "b is the fastest"));
  BOOST_TEST(unbeaten_in(summary_of(records).groups().front()) == (std::vector{false, true, false, false}));
}

BOOST_AUTO_TEST_CASE(the_best_tail_comes_with_its_catch) {
  auto barging = repeated("barging", {100, 101, 99});
  for (Measurement& m : barging) {
    m.acquire_ns = all_of_value(20);
    m.fairness = Fairness{0.25, {}, 3};
  }
  const auto records = barging + repeated("queue", {50, 51, 52});
  BOOST_TEST(has(ranking(records, 1), "barging has the best tail"));
  BOOST_TEST(has(ranking(records, 1), "But barging starved a thread"));
  BOOST_TEST(has(ranking(records, 2), "queue is the fairest"));
  const RunSummary run = summary_of(records);
  BOOST_TEST(has(findings_of(run).at(1).text, "barging (3 threads at N = 4) starved"));
  BOOST_TEST(unbeaten_in(run.groups().front()) == (std::vector{true, true}));
}

BOOST_AUTO_TEST_CASE(a_window_too_short_for_every_thread_to_have_its_turn_shows_no_starvation) {
  Measurement slow = sample("slow", 0, 1);
  slow.per_thread = std::vector<ThreadShare>{{0, 0, 1}, {1, 0, 1}, {2, 0, 0}, {3, 0, 0}};
  slow.fairness = Fairness{0.5, {}, 2, 2};
  const RunSummary run = summary_of({slow});
  BOOST_TEST(verdict_of(run.cells[0]).text == "within the bound");
  BOOST_TEST(has(to_text(doubts_about(run)), "too few passages to tell whether a thread starved"));
}

BOOST_AUTO_TEST_CASE(a_repetition_without_a_passage_leaves_no_median_of_the_others) {
  auto records = repeated("a", {20, 20, 20});
  records[1].ops_per_second.reset();
  BOOST_TEST(summary_of(records).cells[0].throughputs().empty());
}

BOOST_AUTO_TEST_CASE(few_drawn_delays_are_pointed_out) {
  for (const double passages : {399, 400}) {
    Measurement m = sample("a", 0, passages);
    m.cell.conditions.hold_distribution = Distribution::exponential;
    BOOST_TEST(verdict_of(summary_of({m}).cells[0]).details.empty() == (passages == 400));
  }
}

BOOST_AUTO_TEST_CASE(starvation_is_put_down_to_unlock_only_if_the_pass_that_timed_it_starved) {
  for (const std::uint64_t probed : {0, 1}) {
    Measurement m = sample("a", 0, 1);
    m.release_ns = all_of_value(50'000);
    m.fairness = Fairness{0.75, {}, 1, probed};
    BOOST_TEST(verdict_of(summary_of({m}).cells[0]).text == (probed == 0 ? "STARVED" : "STARVED in unlock"));
  }
}

BOOST_AUTO_TEST_CASE(only_a_count_from_the_request_can_be_above_the_bound) {
  Measurement marked = sample("marked", 0, 1);
  marked.overtakes = Overtakes{"request", 6, {}, all_of_value(7)};
  Measurement unmarked = sample("unmarked", 0, 1);
  unmarked.overtakes = Overtakes{"call", 6, {}, all_of_value(200)};
  BOOST_TEST(findings_of(summary_of({marked, unmarked, sample("fifo", 0, 1)})).at(0).text ==
             "marked (7 overtakes against 6 at N = 4) went above the paper's bound. fifo stayed within the "
             "bound. unmarked cannot be held to it, for lack of a request mark.");
}

BOOST_AUTO_TEST_CASE(doubts_are_raised_only_where_there_is_cause) {
  auto sound = repeated("a", {100, 101, 99});
  for (Measurement& m : sound) m.sampled = sample_of(50);
  BOOST_TEST(doubts_about(summary_of(sound)).empty());
  RunHeader header = sample_header();
  header.scenario["measurements"] = 10;
  header.warnings = {{"load", "stored warning"}};
  const std::string doubts = to_text(doubts_about(summary_of(repeated("a", {100, 200}), header)));
  for (const char* part :
       {"2 of 10 measurements", "stored warning", "too few repetitions", "uncertain by over 15%"})
    BOOST_TEST(has(doubts, part));
}

BOOST_AUTO_TEST_CASE(a_dozen_noisy_repetitions_separate_locks_that_differ_by_a_third_and_no_equal_ones) {
  Random random(1);
  const auto wins_of_100 = [&](double lead) {
    int wins = 0;
    for (int trial = 0; trial < 100; ++trial) {
      std::vector<CellSummary> cells(2);
      for (int i = 0; i < 24; ++i) {
        double noise = -6;
        for (int part = 0; part < 12; ++part) noise += random.below(1000) / 1000.0;
        cells[i % 2].repetitions.push_back(
            {.ops_per_second = std::exp(0.11 * noise) * (i % 2 == 0 ? lead : 1)});
      }
      wins += static_cast<int>(rankings_of(cells).front().text.find("is the fastest") != std::string::npos);
    }
    return wins;
  };
  BOOST_TEST(wins_of_100(4.0 / 3) >= 95);
  BOOST_TEST(wins_of_100(1) <= 2);
}

BOOST_AUTO_TEST_SUITE_END()
