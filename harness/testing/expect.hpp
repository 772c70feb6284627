// Assertions that tests of every part share.
#pragma once

#include <boost/test/unit_test.hpp>
#include <string>
#include <string_view>

#include "harness/support/error.hpp"

namespace lockbench::testing {

// The message with which `body` refuses.
template <class Body>
std::string refusal_of(Body body) {
  try {
    body();
  } catch (const UserError& error) {
    return error.what();
  }
  return "(not refused)";
}

// For BOOST_TEST, which then shows the whole text on failure.
inline boost::test_tools::predicate_result has(std::string_view text, std::string_view part) {
  boost::test_tools::predicate_result result(text.find(part) != std::string_view::npos);
  result.message() << "looked for \"" << part << "\" in: " << text.substr(0, 4000);
  return result;
}

}  // namespace lockbench::testing
