#include "harness/support/units.hpp"

#include <fmt/ranges.h>

#include <set>

#include "harness/support/random.hpp"
#include "harness/testing/expect.hpp"

BOOST_AUTO_TEST_SUITE(units_test)
using namespace lockbench;
using namespace lockbench::testing;

BOOST_AUTO_TEST_CASE(durations_are_read_exactly) {
  const std::vector<std::pair<const char*, std::uint64_t>> cases{{"0", 0},
                                                                 {"0.0", 0},
                                                                 {"1500ns", 1500},
                                                                 {"1.5 \u00b5s", 1500},
                                                                 {".5us", 500},
                                                                 {"2.ms", 2'000'000},
                                                                 {"1_000ns", 1000},
                                                                 {"0.02s", 20'000'000},
                                                                 {"1.000000001000s", 1'000'000'001},
                                                                 {"24h", 86'400 * ns_per_second}};
  for (const auto& [text, ns] : cases) BOOST_TEST(parse_duration(text) == ns, text);
}

BOOST_AUTO_TEST_CASE(every_spelling_of_a_duration_agrees) {
  const std::vector<std::pair<const char*, std::uint64_t>> units{{"us", 1000},
                                                                 {"\u00b5s", 1000},
                                                                 {"\u03bcs", 1000},
                                                                 {"USEC", 1000},
                                                                 {"ms", ns_per_ms},
                                                                 {"msec", ns_per_ms},
                                                                 {"S", ns_per_second},
                                                                 {"sec", ns_per_second},
                                                                 {"min", 60 * ns_per_second},
                                                                 {"h", 3600 * ns_per_second}};
  Random random(1);
  for (const auto& [unit, size] : units) {
    for (const auto* gap : {"", " ", "\t", "\u00a0", "\u202f", "\u2009"}) {
      const auto thousandths = random.below(24'000U);
      const auto text = fmt::format(" {}.{:03}{}{} ", thousandths / 1000, thousandths % 1000, gap, unit);
      const std::uint64_t ns = thousandths * (size / 1000);
      BOOST_TEST(parse_duration(text) == ns, text);
      BOOST_TEST(parse_duration(fmt::format("{}{}nsec", ns, gap)) == ns);
    }
  }
}

BOOST_AUTO_TEST_CASE(durations_round_trip) {
  Random random(2);
  for (int round = 0; round < 2000; ++round) {
    std::uint64_t ns = random.below(86'400U);
    for (int digits = random.below(10); digits > 0; --digits) ns = ns * 10 + (round % 2) * random.below(10U);
    BOOST_TEST(parse_duration(exact_duration(ns)) == ns);
  }
  BOOST_TEST(exact_duration(0) == "0ns");
  BOOST_TEST(exact_duration(1500) == "1500ns");
  BOOST_TEST(exact_duration(20'000'000) == "20ms");
}

BOOST_AUTO_TEST_CASE(bad_durations_say_why) {
  const std::vector<std::pair<const char*, const char*>> cases{{"", "not a time"},
                                                               {"ms", "not a time"},
                                                               {"1.2.3s", "not a time"},
                                                               {"nan", "not a time"},
                                                               {"1500", "has no unit; write \"1500ns\""},
                                                               {"-1ms", "negative"},
                                                               {"1,5us", "comma"},
                                                               {"5m", "unknown unit \"m\""},
                                                               {"1.5ns", "whole number of nanoseconds"},
                                                               {"86400.000000001s", "24 hours"},
                                                               {"18446744074s", "24 hours"},
                                                               {"99999999999999999999999ns", "24 hours"}};
  for (const auto& row : cases) BOOST_TEST(has(refusal_of([&] { parse_duration(row.first); }), row.second));
}

BOOST_AUTO_TEST_CASE(rounding_keeps_three_digits_across_a_change_of_unit) {
  const std::vector<std::pair<double, const char*>> cases{
      {0, "0ns"},       {12.34, "12.3ns"}, {99.96, "100ns"}, {999.4, "999ns"}, {999.6, "1.00us"},
      {1250, "1.25us"}, {9996, "10.0us"},  {3.4e8, "340ms"}, {5e12, "5000s"}};
  for (const auto& [ns, text] : cases) BOOST_TEST(rounded_duration(ns) == text);
  BOOST_TEST(rounded_count(7) == "7");
  BOOST_TEST(rounded_count(12.5e6) == "12.5M");
}

BOOST_AUTO_TEST_CASE(cpu_lists_are_sets) {
  BOOST_TEST(format_cpu_list({8, 3, 1, 2, 2, 0, 2000, 2001}) == "0-3,8,2000-2001");
  Random random(3);
  for (int round = 0; round < 500; ++round) {
    std::set<unsigned> expected;
    std::vector<std::string> ranges(1 + random.below(6));
    for (auto& range : ranges) {
      const unsigned first = random.below(round % 2 == 0 ? 40U : 4000U);
      const unsigned last = first + random.below(10U);
      for (unsigned cpu = first; cpu <= last; ++cpu) expected.insert(cpu);
      range = first == last ? fmt::to_string(first) : fmt::format(" {} - {}", first, last);
    }
    const auto cpus = parse_cpu_list(fmt::format("{}", fmt::join(ranges, ",")));
    BOOST_TEST(cpus == expected, boost::test_tools::per_element());
    BOOST_TEST(parse_cpu_list(format_cpu_list(cpus)) == cpus);
  }
}

BOOST_AUTO_TEST_CASE(bad_cpu_lists_say_why) {
  for (const auto* text : {"", "1,,2", "-1", "1-", "1-2-3", "0 1", "all"}) {
    BOOST_TEST(has(refusal_of([&] { parse_cpu_list(text); }), "not a list of CPUs"));
  }
  BOOST_TEST(has(refusal_of([] { parse_cpu_list("3-1"); }), "runs backwards"));
  BOOST_TEST(has(refusal_of([] { parse_cpu_list("0-4294967296"); }), "no CPU 4294967296"));
}

BOOST_AUTO_TEST_SUITE_END()
