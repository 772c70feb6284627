#include "harness/support/files.hpp"

#include "harness/support/digest.hpp"
#include "harness/testing/expect.hpp"
#include "harness/testing/scratch.hpp"

BOOST_AUTO_TEST_SUITE(files_test)
using namespace lockbench;
using namespace lockbench::testing;

BOOST_AUTO_TEST_CASE(a_file_is_read_whole_or_up_to_a_limit) {
  const Scratch scratch;
  const std::string contents = std::string(200'000, '\0') + "end";
  const auto file = scratch.write("a/b", contents);
  BOOST_TEST((read_file(file) == contents));
  BOOST_TEST(read_file(file, 70'000).size() == 70'000U);
  BOOST_TEST(read_system_file(scratch.write("c", " 1\n")).value_or("") == "1");
  BOOST_TEST(!read_system_file(scratch / "absent"));
}

BOOST_AUTO_TEST_CASE(a_failure_names_the_path_and_the_cause) {
  const Scratch scratch;
  const auto file = scratch.write("file", "");
  BOOST_TEST(has(refusal_of([&] { read_file(scratch / "absent"); }), "absent: No such file"));
  BOOST_TEST(has(refusal_of([&] { read_file(scratch.path()); }), "Is a directory"));
  BOOST_TEST(has(refusal_of([&] { make_directories(file + "/below"); }), "file/below: Not a directory"));
  BOOST_TEST(has(refusal_of([] { write_file("/dev/full", "x"); }), "/dev/full: No space left"));
}

BOOST_AUTO_TEST_CASE(the_digest_has_the_check_value_of_its_crc) {
  BOOST_TEST(lockbench::digest_of(lockbench::testing::Scratch().write("f", "123456789")) ==
             "crc64:995dc9bbdf1939fa");
}

BOOST_AUTO_TEST_SUITE_END()
