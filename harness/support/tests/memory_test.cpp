#include "harness/support/memory.hpp"

#include "harness/support/units.hpp"
#include "harness/testing/expect.hpp"
#include "harness/testing/scratch.hpp"

BOOST_AUTO_TEST_SUITE(memory_test)
using namespace lockbench;
using namespace lockbench::testing;

BOOST_AUTO_TEST_CASE(sizes_are_read_as_people_write_them) {
  BOOST_TEST(parse_bytes("4GiB") == 4ULL << 30U);
  BOOST_TEST(parse_bytes("512m") == 512ULL << 20U);
  BOOST_TEST(parse_bytes("1.5 GB") == 1'500'000'000U);
  BOOST_TEST(parse_bytes("4096") == 4096U);
  for (const char* text : {"", "-1G", "0", "4 gigs", "nan", "1e30"}) {
    BOOST_TEST(has(refusal_of([&] { parse_bytes(text); }), "is not a size"));
  }
}

BOOST_AUTO_TEST_CASE(a_cgroup_limit_lowers_the_memory_that_is_available) {
  const Scratch root;
  root.write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  BOOST_TEST(available_memory(root.path()) == 8000 * 1024U);
  root.write("sys/fs/cgroup/job/memory.max", "1000000\n");
  root.write("sys/fs/cgroup/job/memory.stat", "anon 300000\nfile 600000\n");
  BOOST_TEST(available_memory(root.path()) == 700'000U);
}

BOOST_AUTO_TEST_SUITE_END()
