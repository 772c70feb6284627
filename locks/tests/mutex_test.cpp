#include <boost/test/unit_test.hpp>
#include <lockbench/api/mutex.hpp>
#include <lockbench/clh.hpp>
#include <lockbench/cohort.hpp>
#include <lockbench/fair_tree_handoff.hpp>
#include <lockbench/kernel_mutex.hpp>
#include <mutex>

BOOST_AUTO_TEST_SUITE(mutex_test)
using namespace lockbench;

namespace {

template <template <class> class Lock>
int count_with_six_threads(std::uint32_t slots) {
  Mutex<Lock> mutex(slots, 2);
  int count = 0;
  {
    std::vector<std::jthread> threads(6);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (int i = 0; i < 100; ++i) {
          const std::scoped_lock guard(mutex);
          const int seen = count;
          if (i % 8 == 0) std::this_thread::yield();
          count = seen + 1;
        }
      });
    }
  }
  return count;
}

}  // namespace

BOOST_AUTO_TEST_CASE(it_excludes_with_fewer_and_with_more_slots_than_threads) {
  for (const std::uint32_t slots : {1, 3, 8}) {
    BOOST_TEST(count_with_six_threads<Clh>(slots) == 600);
    BOOST_TEST(count_with_six_threads<Cohort>(slots) == 600);
    BOOST_TEST(count_with_six_threads<FairTreeHandoff>(slots) == 600);
    BOOST_TEST(count_with_six_threads<KernelMutex>(slots) == 600);
  }
}

BOOST_AUTO_TEST_CASE(it_needs_a_slot) { BOOST_CHECK_THROW(Mutex<Clh>(0), std::invalid_argument); }

BOOST_AUTO_TEST_SUITE_END()
