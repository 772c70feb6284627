// The main() of every test program.
#define BOOST_TEST_MODULE lockbench
#ifdef LOCKBENCH_COMPILE_BOOST_TEST
#include <boost/test/included/unit_test.hpp>
#else
#include <boost/test/unit_test.hpp>
#endif
