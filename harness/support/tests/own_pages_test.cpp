#include "harness/support/own_pages.hpp"

#include "harness/testing/expect.hpp"

BOOST_AUTO_TEST_SUITE(own_pages_test)
using namespace lockbench;

BOOST_AUTO_TEST_CASE(no_page_is_there_until_its_owner_touches_it_even_after_another_was_freed) {
  for (int round = 0; round < 2; ++round) {
    char* memory = OwnPages<char>::allocate(4096);
    const auto is_there = [&] {
      unsigned char state = 0;
      return ::mincore(memory, 1, &state) == 0 && (state & 1U) != 0;
    };
    BOOST_TEST(!is_there());
    *memory = 1;
    BOOST_TEST(is_there());
    OwnPages<char>::deallocate(memory, 4096);
  }
}

BOOST_AUTO_TEST_SUITE_END()
