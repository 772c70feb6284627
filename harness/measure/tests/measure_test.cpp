#include "harness/measure/measure.hpp"

#include <sys/single_threaded.h>

#include <chrono>
#include <lockbench/api/plugin.hpp>
#include <lockbench/ticket.hpp>
#include <mutex>
#include <thread>

#include "harness/measure/figures.hpp"
#include "harness/testing/expect.hpp"

BOOST_AUTO_TEST_SUITE(measure_test)
using namespace lockbench;
using namespace std::chrono_literals;
using testing::has;

namespace {

struct NeedsAThread {
  void lock() {
    if (__libc_single_threaded != 0) std::abort();
    mutex.lock();
  }
  void unlock() { mutex.unlock(); }
  std::mutex mutex;
};

// Its last passages together outlast the watchdog's patience.
template <class Memory>
struct Slow : Ticket<Memory> {
  static constexpr About about{.name = "slow", .request_step = "a ticket"};
  using Ticket<Memory>::Ticket;
  void unlock(typename Ticket<Memory>::Self self) {
    if (std::is_same_v<Memory, Bare>) std::this_thread::sleep_for(500ms);
    Ticket<Memory>::unlock(self);
  }
};

// Thread 0 dawdles before its request step, as if preempted.
template <class Memory>
struct Late : Ticket<Memory> {
  static constexpr About about{.name = "late", .request_step = "a ticket", .overtake_bound = fifo_bound};
  using Ticket<Memory>::Ticket;
  void lock(typename Ticket<Memory>::Self self) {
    if (self.id() == 0) std::this_thread::sleep_for(30ms);
    Ticket<Memory>::lock(self);
  }
};

Measurement measured(const std::string& keys) {
  const Plugin plugin(wrap<NeedsAThread>({.name = "needs-a-thread"}), describe<Slow>(), describe<Late>(),
                      wrap<std::mutex>({.name = "pair", .max_threads = 2}));
  Registry registry;
  registry.add(*plugin.abi(), "test");
  const Topology topology = Topology::this_machine();
  const Plan plan = make_plan(parse_scenario("warmup = \"5ms\"\n" + keys, "t.toml"), registry, topology);
  return measure({plan, plan.cells.front(), topology, Clock::of_this_machine()});
}

}  // namespace

BOOST_AUTO_TEST_CASE(shares_follow_their_definitions) {
  BOOST_TEST(shares_of({5, 5, 5, 5}).jain.value() == 1);
  BOOST_TEST(shares_of({8, 0, 0, 0}).jain.value() == 0.25);
  BOOST_TEST(shares_of({3, 1}).jain.value() == 0.8);
  BOOST_TEST(shares_of({3, 1}).max_min_ratio.value() == 3);
  BOOST_TEST(!shares_of({3, 0}).max_min_ratio);
  BOOST_TEST(shares_of({199, 1}).starved_threads.value() == 0U);
  BOOST_TEST(shares_of({200, 1}).starved_threads.value() == 1U);
  BOOST_TEST(!shares_of({0, 0}).jain);
}

BOOST_AUTO_TEST_CASE(all_threads_share_one_window_and_every_passage_is_recorded) {
  const Measurement m = measured("locks = \"ticket\"\nthreads = 3\nwait = \"yield\"");
  BOOST_REQUIRE(m.status == Status::ok);
  double bare = 0;
  std::uint64_t probed = 0;
  for (const ThreadShare& thread : m.per_thread.value()) {
    bare += static_cast<double>(thread.acquisitions);
    probed += thread.probed_acquisitions.value();
  }
  BOOST_TEST(m.window_ns.value() >= 200'000'000U);
  BOOST_TEST(m.ops_per_second.value() == bare * 1e9 / static_cast<double>(*m.window_ns));
  // Each thread may add the passage that it was in when the window closed.
  BOOST_TEST(m.acquire_ns.value().count() - probed <= 3U);
  BOOST_TEST(m.release_ns.value().count() == m.overtakes.value().histogram.count());
  BOOST_TEST(m.overtakes->histogram.max() <= 2U);
  BOOST_TEST(m.overtakes->reference == 4U);
  BOOST_TEST(m.achieved_hold_ns.value() > 0);
}

BOOST_AUTO_TEST_CASE(one_thread_is_a_created_thread) {
  const Measurement m = measured("locks = \"needs-a-thread\"\nthreads = 1");
  BOOST_TEST(name_of(m.status) == "ok");
  BOOST_TEST(m.overtakes.value().counted_from == "call");
}

BOOST_AUTO_TEST_CASE(a_delay_before_the_request_is_no_overtaking) {
  const Measurement m = measured("locks = \"late\"\nthreads = 2\nwait = \"yield\"\nduration = \"400ms\"");
  BOOST_TEST(name_of(m.status) == "ok");
  BOOST_TEST(m.overtakes.value().histogram.max() <= 1U);
  BOOST_TEST(m.overtakes->from_call_max > 1U);
}

BOOST_AUTO_TEST_CASE(a_slow_lock_is_not_a_hang_and_what_it_did_not_finish_is_null) {
  const Measurement m = measured("locks = \"slow\"\nthreads = 8\nwait = \"yield\"\nduration = \"20ms\"");
  BOOST_TEST(name_of(m.status) == "ok");
  BOOST_TEST(m.ops_per_second.has_value() != m.not_measured.contains("ops_per_second"));
  BOOST_TEST(m.ops_per_second.value_or(1) > 0);
}

BOOST_AUTO_TEST_CASE(a_passage_that_spans_the_window_counts) {
  const Measurement m = measured("locks = \"ticket\"\nthreads = 1\nhold = \"600ms\"\nduration = \"100ms\"");
  BOOST_TEST(m.acquire_ns.value().count() >= 1U);
}

BOOST_AUTO_TEST_CASE(too_many_threads_for_a_lock_are_skipped) {
  const Measurement m = measured("locks = \"pair\"\nthreads = 3");
  BOOST_TEST(name_of(m.status) == "skipped");
  BOOST_TEST(has(m.reason.value_or(""), "at most 2 threads"));
}

BOOST_AUTO_TEST_SUITE_END()
